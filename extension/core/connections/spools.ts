import { open, readdir, rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import { isAlive } from '../../../observer/src/shared/locations.js';
import type { Intake } from './intake.js';
import { parseHello } from './messages.js';

/** An ended process's spool waits this long for other consoles, and is then deleted by whichever sees it. */
const KEEP_MS = 10 * 60_000;
const CHUNK = 256 * 1024;

interface Progress {
  offset: number;
  info?: ProcessInfo;
  isDone?: boolean;
}

export interface SpoolHost {
  isOurs(info: ProcessInfo): boolean;
  isConnected(instance: string): boolean;
  skip(file: string, error: unknown): void;
}

/** Follows the spool files of this workspace's processes as they grow. */
export class SpoolReader {
  private readonly progress = new Map<string, Progress>();

  constructor(
    private readonly folder: string,
    private readonly intake: Intake,
    private readonly host: SpoolHost,
  ) {}

  async scan(): Promise<void> {
    const names = new Set((await readdir(this.folder)).filter((name) => name.endsWith('.jsonl')));
    for (const name of this.progress.keys()) if (!names.has(name)) this.progress.delete(name);
    for (const name of names) {
      const file = join(this.folder, name);
      const progress = this.progress.get(name) ?? { offset: 0 };
      this.progress.set(name, progress);
      try {
        if (!progress.isDone) await this.follow(file, progress);
        else if (Date.now() - (await stat(file)).mtimeMs > KEEP_MS && !isWriting(progress.info)) await rm(file);
      } catch (error) {
        if (!progress.isDone) this.host.skip(file, error);
        progress.isDone = true;
      }
    }
  }

  /** Those of this workspace's processes that have ended. */
  async deleteEnded(): Promise<void> {
    for (const [name, { info, isDone }] of this.progress)
      if (isDone && info && this.host.isOurs(info)) await rm(join(this.folder, name), { force: true });
  }

  private async follow(file: string, progress: Progress): Promise<void> {
    // Asked before reading, so that nothing written just before the end is missed.
    let hasEnded = progress.info && !isWriting(progress.info);
    const handle = await open(file);
    try {
      for (let size = CHUNK; ;) {
        const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(size), 0, size, progress.offset);
        const read = buffer.subarray(0, bytesRead);
        const whole = (progress.info ? read.lastIndexOf('\n') : read.indexOf('\n')) + 1;
        if (!whole && bytesRead < size) break;
        size = whole ? CHUNK : size * 2;
        if (!whole) continue;
        // What a dead process had sent comes before its spool, and may still be in the socket.
        if (hasEnded && this.host.isConnected(progress.info!.instance)) return;
        progress.offset += whole;
        const lines = read.toString('utf8', 0, whole);
        if (progress.info) {
          this.intake.receive(this.intake.open(progress.info), lines);
          hasEnded ||= lines.endsWith('{"type":"goodbye"}\n');
          continue;
        }
        progress.info = parseHello(lines).process;
        hasEnded = !isWriting(progress.info);
        if (!this.host.isOurs(progress.info)) return void (progress.isDone = true);
      }
    } finally {
      await handle.close();
    }
    const source = progress.info && this.intake.find(progress.info.instance);
    progress.isDone = hasEnded;
    if (hasEnded && source && !this.host.isConnected(source.info.instance)) this.intake.close(source);
  }
}

const isWriting = (info: ProcessInfo | undefined): boolean => info?.host === hostname() && isAlive(info.pid);
