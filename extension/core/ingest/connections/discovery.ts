import { watch, type FSWatcher } from 'node:fs';
import { readdir, readFile, rm, stat } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import type { Announcement, ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { belongsTo, ensureFolder, isAlive } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { parseDiscoveryFile, VersionMismatch } from '../../model/schemas.js';
import type { Notices } from '../../storage/notices.js';
import { batched } from '../../support/batched.js';
import type { Disposable } from '../../support/disposable.js';
import { messageOf, type Log } from '../../support/log.js';
import { Announcer } from './announcement.js';
import { drain } from './drain.js';
import type { Intake, Receiving } from './intake.js';
import { ObserverSocket, type SocketEnd } from './observer-socket.js';
import { expireSpools } from './spool-expiry.js';
import { SpoolReader } from './spools.js';

/** File watching misses events on some file systems, and a process can die without touching a file. */
const POLL_MS = 1000;
/** How soon a spool that has been read is looked at again, to see whether it can go. */
const REMOVAL_MS = 100;

export interface DiscoveryOptions {
  directory: string;
  roots: string[];
  log: Log;
  /** Nothing is read before this. */
  after?: Promise<void>;
  /** Narrows the processes to those of one traced command. */
  launch?: string;
}

/** Finds the observers that belong to a workspace, by their discovery files and their spools, and reads them. */
export class Discovery implements Disposable {
  private readonly processes: string;
  private readonly spools: SpoolReader;
  private readonly sockets = new Map<string, ObserverSocket>();
  private readonly processOf = new WeakMap<ObserverSocket, ProcessInfo>();
  private readonly skipped = new Set<string>();
  /** Instances whose sockets have closed. They are let go once their spools have been read. */
  private readonly closing = new Set<string>();
  private readonly watchers: (FSWatcher | undefined)[];
  private readonly poll: NodeJS.Timeout;
  private readonly announcer: Announcer;
  private readonly scanSoon = batched(() => void this.scan(), 20);
  private readonly removeSoon = batched(() => this.removeSpools(), REMOVAL_MS);
  private roots: string[];
  private scanning: Promise<void>;
  private isQueued = false;
  private isAnnounced = false;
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
      isDisposed: () => this.isDisposed,
      socketOf: (instance) => this.sockets.get(instance),
      onPartOpened: () => this.announce(),
      skip: (file, error) => this.skip(file, error),
    });
    this.announcer = new Announcer(directory);
    this.announce();
    this.watchers = [this.processes, spools].map((folder) =>
      quietly(() => watch(folder, { persistent: false }, this.scanSoon).on('error', () => {})),
    );
    this.poll = setInterval(this.scanSoon, POLL_MS).unref();
    void this.scan().then(() => this.expireOthers());
  }

  setRoots(roots: string[]): void {
    this.roots = roots;
    this.spools.reconsider();
    for (const [instance, socket] of this.sockets) {
      const info = this.processOf.get(socket);
      if (!info || this.isOurs(info)) continue;
      socket.dispose();
      this.sockets.delete(instance);
      if (socket.sender) this.intake.close(socket.sender);
    }
    this.announce();
  }

  /** Lets go of the processes of every other folder, and takes on no new ones. */
  keepRoots(roots: string[]): void {
    this.setRoots(this.roots.filter((root) => roots.includes(root)));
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

  /** Resolves once all has been read that ended processes sent, and that running ones have ready. Gives those that do not answer. */
  async drain(): Promise<ProcessInfo[]> {
    const silent = await drain({
      scan: () => this.scan(),
      sockets: () => (this.isDisposed ? [] : [...this.sockets.values()]),
      hasWork: () => !this.isDisposed && (this.hasClosingSocket() || this.spools.isHeld),
    });
    return silent.flatMap((socket) => this.processOf.get(socket) ?? []);
  }

  /** Drains, and posts a notice of any process that does not answer and has no spool to speak for it. */
  async catchUp(): Promise<void> {
    const silent = (await this.drain()).find(({ instance }) => !this.spools.get(instance));
    if (!silent) return this.notices.dismiss('silent');
    this.notices.post({
      id: 'silent',
      title: `${silent.name} (pid ${silent.pid}) does not answer`,
      detail: 'It may be paused or busy, so its latest executions may be missing. Try again once it goes on.',
    });
  }

  /** Takes from the disk what this console keeps, once the other consoles that `waitsFor` picks have read it too. */
  removeSpools(waitsFor: (other: Announcement) => boolean = () => true): void {
    const isLeft = this.spools.removeConsumed(() => this.announcer.others().filter(waitsFor));
    if (isLeft && !this.isDisposed) this.removeSoon();
  }

  dispose(): void {
    if (this.isDisposed) return;
    this.isDisposed = true;
    clearInterval(this.poll);
    for (const watcher of this.watchers) watcher?.close();
    this.removeSpools();
    for (const owned of [this.scanSoon, this.removeSoon, this.announcer, ...this.sockets.values()]) owned.dispose();
  }

  /** A connection that keeps failing does not count, or it would be waited for without end. */
  private hasClosingSocket(): boolean {
    return [...this.closing].some((instance) => this.intake.find(instance)?.isLive);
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
    if (this.isDisposed) return;
    this.announce();
    this.removeSpools();
    if (this.spools.isHeld) this.scanSoon();
    for (const instance of closed) {
      this.closing.delete(instance);
      const sender = this.intake.find(instance);
      if (sender?.isLive && !this.sockets.has(instance)) this.intake.close(sender);
    }
  }

  private async consider(file: string): Promise<void> {
    if (this.skipped.has(file)) return;
    const { port, token, process: info } = parseDiscoveryFile(await readFile(file, 'utf8'));
    const { mtimeMs } = await stat(file);
    if (this.sockets.has(info.instance) || this.isDisposed) return;
    if (info.host === hostname() && !isAlive(info.pid)) return this.removeStale(file, 'its process has ended');
    if (!this.isOurs(info)) return;
    const onEnd = ({ sender, error }: SocketEnd): void => {
      this.sockets.delete(info.instance);
      this.closing.add(info.instance);
      // A process that is dying resets the connection. The next scan settles whether it is gone.
      if (!sender && /ECONNREFUSED/.test(messageOf(error))) void this.removeStale(file, 'nothing listens on its port');
      else if (!sender && !/ECONNRESET|hang up/.test(messageOf(error))) this.skip(file, error);
      if (sender) this.scanSoon();
    };
    this.intake.sourceOf(info).clock.existedAt(mtimeMs);
    const socket = new ObserverSocket(`ws://127.0.0.1:${port}`, token, this.intake, {
      onEnd,
      readSpool: (_, seq) => this.readSpoolBefore(info, seq),
    });
    this.sockets.set(info.instance, socket);
    this.processOf.set(socket, info);
  }

  /** The socket may then jump gaps up to where the spool is held, if it is. */
  private async readSpoolBefore({ instance }: ProcessInfo, seq: number): Promise<Receiving> {
    await this.scan();
    const spool = this.spools.get(instance);
    return { mayJumpTo: Math.max(seq, spool?.held?.seq ?? Infinity), cause: spool?.cause };
  }

  /** Apps and spools are still read if this fails. */
  private announce(): void {
    if (this.isDisposed) return;
    const { roots, intake, options } = this;
    const { keeps } = intake.keeper;
    try {
      this.announcer.publish({ roots, keeps, launch: options.launch, receipts: this.spools.receipts() });
    } catch (error) {
      if (this.isAnnounced) return;
      this.notices.post({
        id: 'directory',
        title: `Apps may be missed, because ${options.directory} cannot be written`,
        detail: `${messageOf(error)}. Free some space, or set PROSE_CONSOLE_DIR to another folder for both the console and the app.`,
      });
    }
    this.isAnnounced = true;
  }

  private expireOthers(): void {
    if (this.isDisposed || this.intake.keeper.keeps === 'nothing') return;
    expireSpools(this.options.directory, (info) => this.isOurs(info));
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
