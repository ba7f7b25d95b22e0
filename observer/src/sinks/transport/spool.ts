import { appendFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { performance } from 'node:perf_hooks';
import type { Announcement, ProcessInfo } from '../../protocol/transport.js';
import { belongsTo, ensureFolder, isAlive, PRIVATE_FILE, userDirectory } from '../../shared/locations.js';
import { quietly } from '../../shared/quietly.js';
import type { Backlog } from './backlog.js';

const MOST_BYTES = 256 * 2 ** 20;
const RECHECK_MS = 1000;

/** A file of events for when the socket cannot be relied on. It is written only if a console has said that it will read it. */
export class Spool {
  private file: string | undefined;
  private seq = 0;
  private bytes = 0;
  private checkedAt = -Infinity;
  private hasReader = false;

  constructor(
    private readonly info: ProcessInfo,
    private readonly hello: string,
  ) {}

  isWanted(mustRecheck?: boolean): boolean {
    if (mustRecheck || performance.now() - this.checkedAt > RECHECK_MS) {
      this.checkedAt = performance.now();
      const folder = join(userDirectory(), 'consoles');
      const reads = (name: string): boolean => {
        const { pid, host, roots } = JSON.parse(readFileSync(join(folder, name), 'utf8')) as Announcement;
        return host === this.info.host && isAlive(pid) && belongsTo(this.info, roots);
      };
      this.hasReader = quietly(() => readdirSync(folder).some((name) => quietly(() => reads(name)))) ?? false;
    }
    return this.hasReader && this.bytes < MOST_BYTES;
  }

  /** Appends what neither this file nor, by `delivered`, a console has. */
  catchUp(backlog: Backlog, delivered: number): void {
    for (const { data, lastSeq } of backlog.after(Math.max(this.seq, delivered))) {
      this.append(data);
      this.seq = lastSeq;
    }
  }

  close(): void {
    if (this.file) this.append('{"type":"goodbye"}\n');
  }

  private append(data: Buffer | string): void {
    if (this.bytes >= MOST_BYTES) return;
    try {
      if (!this.file)
        appendFileSync(
          (this.file = join(ensureFolder('spools'), `${this.info.instance}.jsonl`)),
          this.hello,
          PRIVATE_FILE,
        );
      appendFileSync(this.file, data, PRIVATE_FILE);
      this.bytes += data.length;
    } catch {
      // A full or unwritable disk: the socket is all there is from now on.
      this.bytes = Infinity;
    }
  }
}
