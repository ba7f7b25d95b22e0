// One buffer that values are written to as JSON. Joining strings instead makes garbage that costs more than all the rest of capturing.
// Writing can nest, when an id's `toString` logs, so each writer takes back only what follows its own start.
import { copyIfClear } from './secrets/triggers.js';

const USUAL_SIZE = 256 * 1024;
const [QUOTE, POINT, ZERO] = [34, 46, 48];

let bytes = Buffer.allocUnsafeSlow(USUAL_SIZE);
let view = new DataView(bytes.buffer);
let end = 0;

function reserve(count: number): void {
  if (end + count > bytes.length) resize(2 * (end + count));
}

function resize(size: number): void {
  bytes = Buffer.concat([bytes], size);
  view = new DataView(bytes.buffer);
}

/** Text made ready to be copied four bytes at a time: its length in bytes, and then its words. */
export type Packed = number[];

export function pack(json: string): Packed {
  const padded = Buffer.from(`${json}   `);
  return [padded.length - 3, ...Array.from({ length: padded.length >> 2 }, (_, word) => padded.readInt32LE(4 * word))];
}

export function writePacked(packed: Packed): void {
  reserve(4 * packed.length);
  for (let word = 1; word < packed.length; word++) view.setInt32(end + 4 * word - 4, packed[word]!, true);
  end += packed[0]!;
}

export const position = (): number => end;

export function rewind(start: number): void {
  end = start;
  if (!start && bytes.length > USUAL_SIZE) resize(USUAL_SIZE);
}

export function take(start: number): string {
  const json = bytes.toString('utf8', start, end);
  rewind(start);
  return json;
}

export function writeByte(code: number): void {
  reserve(1);
  bytes[end++] = code;
}

export function write(json: string): void {
  const { length } = json;
  reserve(3 * length);
  const target = bytes;
  let at = end;
  for (let index = 0; index < length; index++) {
    const code = json.charCodeAt(index);
    if (code > 127 || length > 200) return void (end += target.write(json, end));
    target[at++] = code;
  }
  end = at;
}

function writeWholeNumber(value: number): void {
  reserve(10);
  let at = ++end;
  for (let rest = (value / 10) >>> 0; rest; rest = (rest / 10) >>> 0) at = ++end;
  do {
    bytes[--at] = ZERO + (value % 10);
    value = (value / 10) >>> 0;
  } while (value);
}

/** Amounts with one or two decimals are common, and the engine's general way to print a fraction is slow. */
function writeNumber(value: number): void {
  if (value >>> 0 === value) return writeWholeNumber(value);
  const hundredths = Math.round(value * 100);
  if (hundredths >>> 0 !== hundredths || hundredths / 100 !== value) return write(`${value}`);
  writeWholeNumber((hundredths / 100) >>> 0);
  writeByte(POINT);
  writeByte(ZERO + (((hundredths / 10) >>> 0) % 10));
  if (hundredths % 10) writeByte(ZERO + (hundredths % 10));
}

function writeClearString(text: string): boolean {
  reserve(text.length + 2);
  if (!copyIfClear(text, bytes, end + 1)) return false;
  bytes[end] = QUOTE;
  end += text.length + 1;
  bytes[end++] = QUOTE;
  return true;
}

const [TRUE, FALSE, NULL] = ['true', 'false', 'null'].map(pack) as [Packed, Packed, Packed];

/** Writes a value that is the same in JSON, and says whether this was one. A string must end before `limit`. */
export function writeSimple(value: unknown, longest: number, limit: number): boolean {
  if (typeof value === 'string')
    return value.length <= longest && end + value.length <= limit && writeClearString(value);
  if (typeof value === 'number') {
    if (!Number.isFinite(value) || Object.is(value, -0)) return false;
    writeNumber(value);
    return true;
  }
  if (typeof value !== 'boolean' && value !== null) return false;
  writePacked(value ? TRUE : value === null ? NULL : FALSE);
  return true;
}
