// Writes the parts of an event's line into a slab. Every event passes here, so no string is made on the way.

const HEAD = Buffer.from('{"seq":');
const [COMMA, ZERO] = [44, 48];
/** Up to this length, copying characters is quicker than a call into the runtime. */
const LONGEST_COPIED = 96;

/** Gives the position after it. */
export function writeHead(buffer: Buffer, start: number, seq: number): number {
  let end = start;
  for (let index = 0; index < HEAD.length; index++) buffer[end++] = HEAD[index]!;
  for (let rest = seq; rest >= 1; rest /= 10) end++;
  for (let [rest, at] = [seq, end]; rest >= 1; rest = Math.floor(rest / 10)) buffer[--at] = ZERO + (rest % 10);
  buffer[end] = COMMA;
  return end + 1;
}

/** Gives the number of bytes. */
export function writeText(buffer: Buffer, text: string, at: number): number {
  if (text.length > LONGEST_COPIED) return buffer.write(text, at);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 127) return buffer.write(text, at);
    buffer[at + index] = code;
  }
  return text.length;
}
