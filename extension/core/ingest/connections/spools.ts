import { readdir } from 'node:fs/promises';
import type { Announcement, ProcessInfo, Receipt } from '../../../../observer/src/protocol/transport.js';
import type { Intake } from './intake.js';
import { allFiles, groupSpoolFiles, readHello, type SpoolFiles } from './spool-files.js';
import { removeConsumed } from './spool-removal.js';
import { Spool, type SpoolHost } from './spool.js';

export interface SpoolsHost extends SpoolHost {
  isOurs(info: ProcessInfo): boolean;
  isDisposed(): boolean;
}

const JUST_READ_MS = 3000;

/** Follows the spools of this workspace's processes. Those of others are never touched. */
export class SpoolReader {
  private readonly spools = new Map<string, Spool>();
  /** Those of other workspaces, and those that cannot be read. */
  private readonly ignored = new Set<string>();

  constructor(
    private readonly folder: string,
    private readonly intake: Intake,
    private readonly host: SpoolsHost,
  ) {}

  /** Whether some spool waits at a gap for its socket. */
  get isHeld(): boolean {
    return [...this.spools.values()].some((spool) => spool.held);
  }

  get(instance: string): Spool | undefined {
    return this.spools.get(instance);
  }

  receipts(): Record<string, Receipt> {
    return Object.fromEntries([...this.spools.values()].map(({ info, receipt }) => [info.instance, receipt]));
  }

  /** For when the workspace's folders have changed. */
  reconsider(): void {
    this.ignored.clear();
    for (const [name, spool] of this.spools) {
      if (this.host.isOurs(spool.info)) continue;
      spool.stop();
      this.spools.delete(name);
    }
  }

  async scan(): Promise<void> {
    const found = groupSpoolFiles(this.folder, await readdir(this.folder));
    for (const name of this.ignored) if (!found.has(name)) this.ignored.delete(name);
    for (const [name, spool] of this.spools) {
      if (found.has(name)) continue;
      if (spool.held) found.set(name, { parts: [], tombstones: [] });
      else this.spools.delete(name);
    }
    for (const [name, files] of found) {
      if (this.host.isDisposed()) return;
      await (this.spools.get(name) ?? this.identify(name, files))?.follow(files);
    }
  }

  /** Removes what this console keeps and `others` have read. Says whether something that was just read is still there. */
  removeConsumed(others: () => Announcement[]): boolean {
    const { keeper } = this.intake;
    const { keeps } = keeper;
    if (keeps === 'nothing') return false;
    const waiting = [...this.spools.values()].filter(({ consumed }) => consumed.length);
    if (waiting.length) {
      const removal = { keeps, firstUnsafe: keeper.firstUnsafe(), others: others() };
      for (const spool of waiting) removeConsumed(spool, removal);
    }
    for (const { info, removed } of this.spools.values()) this.host.socketOf(info.instance)?.release(removed?.seq ?? 0);
    return waiting.some(({ consumed }) => consumed.some(({ readAt }) => Date.now() - readAt < JUST_READ_MS));
  }

  private identify(name: string, files: SpoolFiles): Spool | undefined {
    if (this.ignored.has(name)) return undefined;
    let info: ProcessInfo | undefined;
    let isDamaged = false;
    for (const file of allFiles(files)) {
      try {
        info ??= readHello(file)?.process;
      } catch (error) {
        this.host.skip(file, error);
        isDamaged ||= (error as NodeJS.ErrnoException).code !== 'ENOENT';
      }
    }
    // A full disk can have left no room for the hello.
    info ??= isDamaged ? undefined : this.intake.find(name)?.info;
    if (info ? !this.host.isOurs(info) : isDamaged) this.ignored.add(name);
    if (!info || this.ignored.has(name)) return undefined;
    const spool = new Spool(info, this.intake, this.host);
    this.spools.set(name, spool);
    return spool;
  }
}
