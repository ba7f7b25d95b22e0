import { randomUUID } from 'node:crypto';
import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { isAlive, PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';

/** Covers a holder on another machine, and a process id that has been used again. */
const SILENT_MS = 30_000;

/**
 * Picks the one console that writes a history. Two may briefly both think that they hold it. That does no harm,
 * because each writes only segments of its own, and readers drop repeated events.
 */
export class WriterLock {
  private readonly claim = JSON.stringify({ pid: process.pid, host: hostname(), id: randomUUID() });

  constructor(private readonly file: string) {}

  /** Keeps the lock, or takes it if its holder has gone. Says whether it is held now. */
  renew(): boolean {
    const current = quietly(() => readFileSync(this.file, 'utf8'));
    if (current === this.claim) {
      utimesSync(this.file, new Date(), new Date());
      return true;
    }
    if (current !== undefined) {
      if (this.isLive(current)) return false;
      rmSync(this.file, { force: true });
    }
    try {
      writeFileSync(this.file, this.claim, { ...PRIVATE_FILE, flag: 'wx' });
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
      throw error;
    }
  }

  isHeldByAnother(): boolean {
    const current = quietly(() => readFileSync(this.file, 'utf8'));
    return current !== undefined && current !== this.claim && this.isLive(current);
  }

  release(): void {
    quietly(() => readFileSync(this.file, 'utf8') === this.claim && rmSync(this.file));
  }

  private isLive(claim: string): boolean {
    const holder = quietly(() => JSON.parse(claim) as { pid: number; host: string });
    const isDead = holder?.host === hostname() && !isAlive(holder.pid);
    const age = Date.now() - (statSync(this.file, { throwIfNoEntry: false })?.mtimeMs ?? 0);
    return !isDead && age < (holder ? SILENT_MS : 2000);
  }
}
