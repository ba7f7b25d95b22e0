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
    const handle = await open(this.traces.history!.segments.eventsFile(segment)).catch(() => undefined);
    try {
      const { size } = await handle!.stat();
      if (this.buffers[slot]!.length < size) this.buffers[slot] = Buffer.allocUnsafeSlow(size + 2 ** 20);
      const { buffer, bytesRead } = await handle!.read(this.buffers[slot]!, 0, size, 0);
      return buffer.subarray(0, bytesRead);
    } catch {
      return undefined;
    } finally {
      await handle?.close();
    }
  }
}
