// Ways to go through raw events without parsing them all.
import { isAscii } from 'node:buffer';
import { searchForm } from './search-form.js';

/** Takes lines of JSON, and gives offsets in rising order. */
export type Scan = (bytes: Buffer) => number[];

/** Small enough to stay in the processor's cache, and out of the heap's space for large objects. */
const WINDOW = 96 * 1024;
const LONGEST_OVERLAP = 20_000;
const QUOTE = 0x22;
const NEWLINE = 0x0a;

export const inJson = (text: string): string => JSON.stringify(text).slice(1, -1);

/** Bytes are read as Latin-1, which needs no decoding, so patterns are written in UTF-8's bytes. */
export function bytePattern(text: string): string {
  const bytes = Buffer.from(inJson(text)).toString('latin1');
  return bytes.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}

export function anyOf(...scans: Scan[]): Scan {
  return (bytes) => scans.flatMap((scan) => scan(bytes)).sort((a, b) => a - b);
}

/** `mayHold` passes over a window without turning it into text. */
export function byPattern(
  pattern: RegExp,
  accepts: (found: RegExpExecArray) => boolean = () => true,
  mayHold: (window: Buffer) => boolean = () => true,
): Scan {
  const overlap = Math.min(LONGEST_OVERLAP, pattern.source.length + 64);
  return (bytes) => {
    const offsets: number[] = [];
    for (let start = 0; start < bytes.length; start += WINDOW) {
      const window = bytes.subarray(start, start + WINDOW + overlap);
      if (!mayHold(window)) continue;
      const text = window.toString('latin1');
      pattern.lastIndex = 0;
      for (let found = pattern.exec(text); found && found.index < WINDOW; found = pattern.exec(text))
        if (accepts(found)) offsets.push(start + found.index);
    }
    return offsets;
  };
}

export function byBytes(text: string): Scan {
  const needle = Buffer.from(text);
  return (bytes) => {
    const offsets: number[] = [];
    for (let at = bytes.indexOf(needle); at >= 0; at = bytes.indexOf(needle, at + 1)) offsets.push(at);
    return offsets;
  };
}

/** Tests, once each, the stretches between two delimiters in which a scan finds something. */
function within(delimiter: number, scan: Scan, accepts: (text: string) => boolean): Scan {
  return (bytes) => {
    let end = 0;
    return scan(bytes).filter((offset) => {
      if (offset < end) return false;
      const next = bytes.indexOf(delimiter, offset);
      end = next < 0 ? bytes.length : next;
      return accepts(bytes.toString('utf8', bytes.lastIndexOf(delimiter, offset) + 1, end));
    });
  };
}

export const inLines = (scan: Scan, accepts: (line: string) => boolean): Scan => within(NEWLINE, scan, accepts);

/** Escapes that can hide a text's letters: that of a colour code, and those that other writers of JSON use. */
export const ESCAPES: Scan = (bytes) =>
  byBytes('\\')(bytes).filter((offset) => bytes[offset + 1] === 0x75 || bytes[offset + 1] === 0x2f);

export const NON_ASCII: Scan = byPattern(/[\x80-\xff][^"]*/g, undefined, (window) => !isAscii(window));

const unescaped = (json: string): string =>
  json.replace(/\\(?:u[\da-fA-F]{4}|[\\/bfnrt])/g, (escape) => JSON.parse(`"${escape}"`) as string);

/** Decodes the strings in which a scan finds something, and keeps those that hold a needle, which has no quote in it. */
export function inStrings(scan: Scan, needle: string): Scan {
  // An object's preview shows a string with its escapes, so both readings count.
  const holds = (json: string): boolean =>
    searchForm(json).includes(needle) || (json.includes('\\') && searchForm(unescaped(json)).includes(needle));
  return within(QUOTE, scan, holds);
}
