import { open } from 'node:fs/promises';
import type { Traces } from '../../workspace/traces.js';

/** Reads whole segments into two buffers in turn, so that the next older one is read while this one is scanned. */
export class SegmentReader {
  private readonly buffers = [Buffer.alloc(0), Buffer.alloc(0)];
  private turn = 0;
  private ahead: { segment: string; bytes: Promise<Buffer | undefined> } | undefined;
  private order: string[] | undefined;

  constructor(private readonly traces: Traces) {}

  async read(segment: string): Promise<Buffer | undefined> {
    const early = await this.ahead?.bytes;
    const bytes = this.ahead?.segment === segment ? early : await this.load(segment);
    this.order ??= this.traces.history?.segments.list() ?? [];
    const older = this.order[this.order.indexOf(segment) - 1];
    this.ahead = older === undefined ? undefined : { segment: older, bytes: this.load(older) };
    return bytes;
  }

  private async load(segment: string): Promise<Buffer | undefined> {
    const slot = this.turn++ % 2;
    const file = this.traces.history?.segments.eventsFile(segment);
    const handle = file ? await open(file).catch(() => undefined) : undefined;
    if (!handle) return undefined;
    try {
      const { size } = await handle.stat();
      let buffer = this.buffers[slot];
      if (!buffer || buffer.length < size) buffer = Buffer.allocUnsafeSlow(size + 2 ** 20);
      this.buffers[slot] = buffer;
      const { bytesRead } = await handle.read(buffer, 0, size, 0);
      return buffer.subarray(0, bytesRead);
    } catch {
      return undefined;
    } finally {
      await handle.close();
    }
  }
}
