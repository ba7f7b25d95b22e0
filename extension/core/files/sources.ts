import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';

/** Where a trace's bytes come from. `open` rejects with a message for the user. */
export interface TraceSource {
  name: string;
  open(): Promise<{ size?: number; chunks: AsyncIterable<Uint8Array> }>;
}

export const fileSource = (file: string): TraceSource => ({
  name: basename(file),
  async open() {
    const stats = await stat(file).catch(() => undefined);
    if (!stats || stats.isDirectory()) throw new Error(`${file} is not a file. Check its name.`);
    return { size: stats.size, chunks: createReadStream(file, { highWaterMark: 256 * 1024 }) };
  },
});
