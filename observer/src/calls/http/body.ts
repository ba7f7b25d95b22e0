// A body is copied as it passes, up to a limit. It is never read, paused or held for our own sake.
import { createRequire } from 'node:module';
import type * as Zlib from 'node:zlib';
import { quietly } from '../../shared/quietly.js';

export const MOST_BODY_BYTES = 256 * 1024;

export type Headers = Record<string, string>;

type Decompress = (bytes: Buffer, options: object) => Buffer;

function decompressorFor(encoding: string): [Decompress | undefined, number] {
  const zlib = createRequire(__filename)('node:zlib') as typeof Zlib & { zstdDecompressSync?: Decompress };
  const { Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH } = zlib.constants;
  if (encoding === 'br') return [zlib.brotliDecompressSync, BROTLI_OPERATION_FLUSH];
  if (encoding === 'zstd') return [zlib.zstdDecompressSync, 1];
  return [/^(?:x-)?gzip$|^deflate$/.test(encoding) ? zlib.unzipSync : undefined, Z_SYNC_FLUSH];
}

/** Zlib refuses to stop at a limit, so a body that grows past it is tried again with half as much. */
function decompressed(bytes: Buffer, encoding: string): { bytes: Buffer; isCut: boolean } | undefined {
  const [decompress, finishFlush] = decompressorFor(encoding);
  for (let length = bytes.length; decompress && length > 0; length >>= 1) {
    try {
      const options = { finishFlush, maxOutputLength: MOST_BODY_BYTES };
      return { bytes: decompress(bytes.subarray(0, length), options), isCut: length < bytes.length };
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_BUFFER_TOO_LARGE') return undefined;
    }
  }
  return undefined;
}

/** A name that is repeated keeps all its values. */
function formFields(text: string): object {
  const form = new URLSearchParams(text);
  return Object.fromEntries(
    [...new Set(form.keys())].slice(0, 1000).map((name) => {
      const values = form.getAll(name);
      return [name, values.length > 1 ? values : values[0]];
    }),
  );
}

function parsed(text: string, type: string): unknown {
  if (type.includes('x-www-form-urlencoded')) return formFields(text);
  // Parsing would round a number of more than 15 digits.
  const isJson = /^\s*[[{]/.test(text) && !/[:,[]\s*-?\d{16}/.test(text);
  return (isJson ? quietly(() => JSON.parse(text) as unknown) : undefined) ?? text;
}

export class Body {
  size = 0;
  private chunks: Buffer[] = [];

  /** `leftOut` says why only its size is wanted. */
  constructor(private readonly leftOut: string | undefined) {}

  get isFull(): boolean {
    return this.size > MOST_BODY_BYTES;
  }

  add(chunk: unknown, encoding?: unknown): void {
    const room = this.leftOut ? 0 : MOST_BODY_BYTES - this.size;
    if (typeof chunk === 'string') {
      const as = typeof encoding === 'string' ? (encoding as BufferEncoding) : 'utf8';
      this.size += Buffer.byteLength(chunk, as);
      if (room > 0) this.chunks.push(Buffer.from(chunk.slice(0, 2 * room), as).subarray(0, room));
    } else if (ArrayBuffer.isView(chunk)) {
      this.size += chunk.byteLength;
      if (room > 0)
        this.chunks.push(Buffer.from(new Uint8Array(chunk.buffer, chunk.byteOffset, Math.min(room, chunk.byteLength))));
    }
  }

  /** The fields that it adds to a request or a response. `size` is in bytes as they were sent. */
  describe(headers: Headers, isWhole = true): object {
    const { size, leftOut } = this;
    if (!size) return {};
    if (leftOut) return { size, leftOut };
    const sent = this.chunks.length === 1 ? this.chunks[0]! : Buffer.concat(this.chunks);
    const encoding = headers['content-encoding']?.toLowerCase() ?? 'identity';
    const plain = encoding === 'identity' ? { bytes: sent, isCut: false } : decompressed(sent, encoding);
    if (!plain) return { size, leftOut: `encoded as ${encoding}` };
    const text = plain.bytes.toString();
    // eslint-disable-next-line no-control-regex -- text has none of these
    if (/[\0-\x08]/.test(text.slice(0, 2000))) return { size, leftOut: 'not text' };
    if (this.isFull || plain.isCut)
      return { body: text, size, leftOut: `all but the first ${plain.bytes.length} bytes` };
    return { body: isWhole ? parsed(text, headers['content-type'] ?? '') : text, size };
  }
}
