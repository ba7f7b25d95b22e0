import { watch, type FSWatcher } from 'node:fs';
import { readdir, readFile, rm } from 'node:fs/promises';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { join } from 'node:path';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import { belongsTo, ensureFolder, isAlive } from '../../../observer/src/shared/locations.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Notices } from '../notices.js';
import { batched, messageOf, type Disposable, type Log } from '../support/signal.js';
import { announce } from './announcement.js';
import type { Intake } from './intake.js';
import { parseDiscoveryFile, VersionMismatch } from './messages.js';
import { readObserver, type SocketEnd } from './observer-socket.js';
import { SpoolReader } from './spools.js';

/** File watching misses events on some file systems, and a process can die without touching a file. */
const POLL_MS = 1000;

export interface DiscoveryOptions {
  directory: string;
  roots: string[];
  log: Log;
  /** Nothing is read before this. */
  after?: Promise<void>;
  /** Narrows the processes to those of one traced command. */
  launch?: string;
}

const DRAIN_MS = 3000;

/** Finds the observers that belong to a workspace, by their discovery files and their spools, and reads them. */
export class Discovery implements Disposable {
  private readonly processes: string;
  private readonly spools: SpoolReader;
  private readonly sockets = new Map<string, Disposable>();
  private readonly skipped = new Set<string>();
  /** Instances whose sockets have closed. They are let go once their spools have been read. */
  private readonly closing = new Set<string>();
  private readonly watchers: (FSWatcher | undefined)[];
  private readonly poll: NodeJS.Timeout;
  private announcement: Disposable;
  private readonly scanSoon = batched(() => void this.scan(), 20);
  private roots: string[];
  private scanning: Promise<void>;
  private isQueued = false;
  private isDisposed = false;

  constructor(
    private readonly intake: Intake,
    private readonly notices: Notices,
    private readonly options: DiscoveryOptions,
  ) {
    const { directory, roots, after = Promise.resolve() } = options;
    [this.roots, this.scanning] = [roots, after];
    this.processes = ensureFolder('processes', directory);
    const spools = ensureFolder('spools', directory);
    this.spools = new SpoolReader(spools, intake, {
      isOurs: (info) => this.isOurs(info),
      isConnected: (instance) => this.sockets.has(instance),
      skip: (file, error) => this.skip(file, error),
    });
    this.announcement = announce(directory, roots);
    this.watchers = [this.processes, spools].map((folder) =>
      quietly(() => watch(folder, { persistent: false }, this.scanSoon).on('error', () => {})),
    );
    this.poll = setInterval(this.scanSoon, POLL_MS).unref();
    void this.scan();
  }

  setRoots(roots: string[]): void {
    this.announcement.dispose();
    this.announcement = announce(this.options.directory, (this.roots = roots));
  }

  /** Resolves once everything that is on disk now has been read. */
  scan(): Promise<void> {
    if (this.isQueued) return this.scanning;
    this.isQueued = true;
    return (this.scanning = this.scanning.then(async () => {
      this.isQueued = false;
      if (!this.isDisposed) await this.scanOnce().catch((error: unknown) => this.skip(this.processes, error));
    }));
  }

  /** Resolves once all has been read that ended processes sent, and that running ones have ready. */
  async drain(): Promise<void> {
    for (let [seen, deadline] = [-1, Date.now() + DRAIN_MS]; Date.now() < deadline; await sleep(40)) {
      await this.scan();
      const sources = [...this.sockets.keys()].map((instance) => this.intake.find(instance));
      const total = sources.reduce((sum, source) => sum + (source && isAlive(source.info.pid) ? source.seq : NaN), 0);
      if (!this.closing.size && (!sources.length || total === seen)) return;
      seen = total;
    }
  }

  deleteSpools(): Promise<void> {
    return this.spools.deleteEnded();
  }

  dispose(): void {
    this.isDisposed = true;
    clearInterval(this.poll);
    for (const watcher of this.watchers) watcher?.close();
    for (const owned of [this.scanSoon, this.announcement, ...this.sockets.values()]) owned.dispose();
  }

  private isOurs(info: ProcessInfo): boolean {
    const { launch = info.launch } = this.options;
    return info.host === hostname() && belongsTo(info, this.roots) && info.launch === launch;
  }

  private async scanOnce(): Promise<void> {
    const closed = [...this.closing];
    const files = (await readdir(this.processes))
      .filter((name) => name.endsWith('.json'))
      .map((name) => join(this.processes, name));
    for (const file of files) await this.consider(file).catch((error: unknown) => this.skip(file, error));
    await this.spools.scan();
    for (const instance of closed) {
      this.closing.delete(instance);
      const source = this.intake.find(instance);
      if (source?.isLive && !this.sockets.has(instance)) this.intake.close(source);
    }
  }

  private async consider(file: string): Promise<void> {
    if (this.skipped.has(file)) return;
    const { port, token, process: info } = parseDiscoveryFile(await readFile(file, 'utf8'));
    if (this.sockets.has(info.instance) || this.isDisposed) return;
    if (info.host === hostname() && !isAlive(info.pid)) return this.removeStale(file, 'its process has ended');
    if (!this.isOurs(info)) return;
    const onEnd = ({ source, error }: SocketEnd): void => {
      this.sockets.delete(info.instance);
      this.closing.add(info.instance);
      // A process that is dying resets the connection. The next scan settles whether it is gone.
      if (!source && /ECONNREFUSED/.test(messageOf(error))) void this.removeStale(file, 'nothing listens on its port');
      else if (!source && !/ECONNRESET|hang up/.test(messageOf(error))) this.skip(file, error);
      if (source) this.scanSoon();
    };
    this.sockets.set(info.instance, readObserver(`ws://127.0.0.1:${port}`, token, this.intake, onEnd));
  }

  private async removeStale(file: string, why: string): Promise<void> {
    this.options.log(`Removed the stale discovery file ${file}: ${why}.`);
    await rm(file, { force: true }).catch(() => this.skipped.add(file));
  }

  private skip(file: string, error: unknown): void {
    if (this.skipped.has(file) || (error as NodeJS.ErrnoException | undefined)?.code === 'ENOENT') return;
    this.skipped.add(file);
    this.options.log(`Skipped ${file}: ${messageOf(error)}`);
    if (!(error instanceof VersionMismatch)) return;
    const { name = 'A process', pid, cwd, command = '', workspace } = error.process;
    const isElsewhere = cwd !== undefined && !belongsTo({ cwd, command, workspace }, this.roots);
    if (!isElsewhere && (pid === undefined || isAlive(pid) || file.endsWith('.jsonl'))) {
      this.notices.post({ id: `protocol:${name}`, title: `${name} cannot be read`, detail: error.message });
    }
  }
}
