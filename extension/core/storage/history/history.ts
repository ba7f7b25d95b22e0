import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { ensureFolder, PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import type { Disposable } from '../../support/disposable.js';
import { Signal } from '../../support/signal.js';
import type { Archive } from '../archive.js';
import type { Entry, Extent } from '../entry.js';
import type { Notices } from '../notices.js';
import type { ExecutionStore } from '../store.js';
import { batchOf, FolderHistory, segmentBytesFor } from './folder-history.js';
import { historyFolder, Homes } from './homes.js';
import { covers, markOf, type Ledger } from './ledger.js';
import { Loader } from './loader.js';
import { Migration, removeDrafts } from './migration.js';
import { Pins } from './pins.js';
import { HistoryReports } from './reports.js';
import { isPartOf, removeLoneIndexes, Segments } from './segments.js';

export const DEFAULT_MAX_BYTES = 1024 * 2 ** 20;

const SAVE_MS = 250;
const POLL_MS = 1000;

/**
 * Keeps a store's executions on disk, each in the history of its own folder of the workspace. The histories are read as
 * one. Each is written by one console, and the others read what it wrote and take over when it goes.
 */
export class History implements Archive, Disposable {
  /** Fires once for each user, when the first execution is saved. */
  readonly firstSaved = new Signal();
  /** Fires with the number of executions that the size limit took, unless they are only the oldest of a long history. */
  readonly outgrown = new Signal<number>();
  readonly segments = new Segments();
  /** Resolves once every summary is in the store. The newest are there long before. */
  loaded: Promise<void>;
  /** For each folder. */
  maxBytes: number;
  private saves: boolean;
  private homes = new Homes([], this.segments);
  /** Those that are yet to be searched for other folders' executions. */
  private unmigrated = new Set<FolderHistory>();
  /** Those whose locks this console took at its latest sync. */
  private locked: FolderHistory[] = [];
  private readonly pins: Pins;
  private readonly loader: Loader;
  private readonly reports: HistoryReports;
  private readonly timers: NodeJS.Timeout[];
  private readonly openedAt = Date.now();
  private isDisposed = false;
  private syncing: Promise<void> | undefined;

  /** Throws if the per-user directory cannot be used. */
  constructor(
    roots: string[],
    private readonly directory: string,
    private readonly store: ExecutionStore,
    notices: Notices,
    { maxBytes = DEFAULT_MAX_BYTES, isSaving = true }: { maxBytes?: number; isSaving?: boolean },
  ) {
    this.maxBytes = maxBytes;
    this.saves = isSaving;
    ensureFolder('history', directory);
    this.reports = new HistoryReports(notices);
    const onDamage = (file: string): void => this.reports.damage(file);
    this.pins = new Pins(() => this.homes.folders.map(({ path }) => path), store, onDamage);
    this.loader = new Loader(this.segments, store, {
      isDisposed: () => this.isDisposed,
      hasOtherWriter: () => this.hasOtherWriter(),
      mayRepair: (segment) => this.locked.some(({ path }) => path === this.segments.folderOf(segment)),
      ledgerOf: (segment) => this.homes.ofSegment(segment)?.ledger,
      onDamage,
      onNewer: () => this.reports.newer(),
    });
    store.useArchive(this);
    this.open(roots);
    this.loaded = this.sync();
    this.timers = [
      setInterval(() => void this.sync(), POLL_MS).unref(),
      setInterval(() => this.saveSoon(), SAVE_MS).unref(),
    ];
  }

  /** Where the history is, or the folder of all histories if the workspace has several. */
  get folder(): string {
    const [only, other] = this.homes.folders;
    return only && !other ? only.path : join(this.directory, 'history');
  }

  /** A workspace with no folder has nowhere to save. */
  get hasFolder(): boolean {
    return this.homes.folders.length > 0;
  }

  /** While this is off, what is on disk is still read, and nothing is added to it. */
  get isSaving(): boolean {
    return this.saves;
  }

  set isSaving(isSaving: boolean) {
    if (isSaving === this.saves) return;
    // Another window may have been further ahead while the history was off.
    if (isSaving) for (const { ledger } of this.homes.folders) ledger.memoryOnly.load();
    else this.flush();
    this.saves = isSaving;
  }

  /** Whether this console writes every folder's history, and therefore knows all that is on disk. */
  get isWriting(): boolean {
    return this.saves && this.homes.folders.every(({ isWriter }) => isWriter);
  }

  get ledgers(): readonly Ledger[] {
    return this.homes.ledgers;
  }

  ledgerOf(process: ProcessInfo): Ledger | undefined {
    return this.homes.ofProcess(process)?.ledger;
  }

  hasOtherWriter(): boolean {
    return this.homes.folders.some(({ lock }) => lock.isHeldByAnother());
  }

  /** A folder that leaves the workspace takes its executions with it. One that joins brings its own, by the time of `loaded`. */
  setRoots(roots: string[]): void {
    this.flush();
    const paths = roots.map((root) => historyFolder(this.directory, root));
    const leaving = this.homes.folders.filter(({ path }) => !paths.includes(path));
    for (const folder of leaving) {
      // Left in the store, these would be saved in another folder's history. Their spools stay.
      this.store.remove((entry) => this.store.unsaved.has(entry) && this.homes.ofEntry(entry) === folder);
      this.forgetMoved(this.segments.close(folder.path));
      folder.release();
    }
    this.open(roots);
    this.loaded = this.refresh();
  }

  /** Reads what other consoles have written, and takes the locks that are free. */
  sync(): Promise<void> {
    return (this.syncing ??= this.syncOnce()
      .catch((error: unknown) => this.reports.failure(this.folder, error))
      .finally(() => (this.syncing = undefined)));
  }

  /** Like `sync`, but not satisfied by one that is under way and may have missed something. */
  async refresh(): Promise<void> {
    await this.syncing;
    await this.sync();
  }

  read(extents: readonly Extent[]): ExecutionEvent[] {
    return this.segments.read(extents, (file) => this.reports.damage(file));
  }

  flush(): void {
    while (this.save());
  }

  /** Writes one batch for each folder, and says whether there may be more. */
  save(): boolean {
    if (!this.saves || !this.store.unsaved.size) return false;
    const written = this.homes.folders.filter(
      (folder) => folder.mayWrite && this.attempt(folder, () => this.write(folder)),
    );
    return written.length > 0 && this.store.unsaved.size > 0;
  }

  pin(id: string): void {
    const entry = this.store.entry(id);
    const folder = entry && this.homes.ofEntry(entry);
    if (folder) this.pins.add(id, folder.path);
  }

  unpin(id: string): void {
    this.pins.remove(id);
  }

  /** Pins included. */
  deleteAll(): void {
    for (const { path } of this.homes.folders) {
      removeDrafts(path, true);
      removeLoneIndexes(path);
      for (const segment of this.segments.listIn(path)) this.segments.delete(segment);
    }
    this.pins.clear();
  }

  dispose(): void {
    this.isDisposed = true;
    this.timers.forEach(clearInterval);
    this.flush();
    for (const folder of this.homes.folders) folder.release();
  }

  private open(roots: string[]): void {
    const folders = new Map<string, FolderHistory>();
    for (const root of roots) {
      const path = historyFolder(this.directory, root);
      // Two roots can be links to one folder.
      if (folders.has(path)) continue;
      const folder =
        this.homes.folders.find((each) => each.path === path) ?? new FolderHistory(root, path, this.segments);
      this.attempt(folder, () => folder.create());
      folders.set(path, folder);
    }
    this.homes = new Homes([...folders.values()], this.segments);
    this.unmigrated = new Set(folders.size > 1 ? this.homes.folders : []);
  }

  /** One history that cannot be written holds up no other, and can still be read. */
  private attempt<Result>(folder: FolderHistory, work: () => Result): Result | undefined {
    try {
      return work();
    } catch (error) {
      folder.noteFailure();
      this.reports.failure(folder.path, error);
      return undefined;
    }
  }

  private saveSoon(): void {
    if (this.save()) setImmediate(() => this.saveSoon());
  }

  /** Says whether there was anything to write. */
  private write(folder: FolderHistory): boolean {
    const { store, maxBytes } = this;
    this.followClear(folder);
    const waiting = batchOf(store.unsaved, ({ summary }) => this.homes.ofProcess(summary.process) === folder, maxBytes);
    if (!waiting.length) return false;
    // Asked of the store, which brings a running execution's summary up to date.
    const batch = waiting.map((entry) => store.entry(entry.summary.id) ?? entry);
    const { segment, sizes, extents, isNewSegment } = folder.write(batch, maxBytes);
    this.loader.noteWritten(segment, sizes);
    batch.forEach(({ summary }, index) => store.markSaved(summary.id, extents.slice(index, index + 1)));
    if (isNewSegment) {
      this.evict(folder, segmentBytesFor(maxBytes));
      this.sayWhereOnce();
    }
    return true;
  }

  private async syncOnce(): Promise<void> {
    if (this.isDisposed) return;
    const { folders } = this.homes;
    for (const folder of folders) this.followClear(folder);
    // Taken before reading, and used after, so that all that the last writer saved is known by then.
    this.locked = folders.filter((folder) => this.saves && this.attempt(folder, () => folder.lock.renew()));
    for (const folder of folders) if (!this.locked.includes(folder)) folder.release();
    // Read before the rows and used after, so that no mark keeps out an execution whose row is still to be read.
    const savedMarks = folders.map(({ isWriter, ledger: { saved } }) => ({
      saved,
      marks: isWriter ? [] : saved.readNew(),
    }));
    await this.load();
    for (const { saved, marks } of savedMarks) for (const [key, reach] of marks) saved.remember(key, reach);
    // Before any eviction, which would otherwise take another folder's executions to make room in this one.
    for (const folder of this.locked) if (this.unmigrated.delete(folder)) await this.migrate(folder);
    for (const folder of this.locked) {
      if (!this.isOpen(folder)) continue;
      folder.isWriter = true;
      this.attempt(folder, () => this.evict(folder, 0));
    }
  }

  private isOpen(folder: FolderHistory): boolean {
    return !this.isDisposed && this.homes.folders.includes(folder);
  }

  /** Brings the store in line with the segments and the pins that are on disk. */
  private async load(): Promise<void> {
    if (this.isDisposed) return;
    for (const folder of this.homes.folders) this.attempt(folder, () => this.segments.listIn(folder.path));
    const present = this.segments.list();
    const gone = this.loader.known.filter((segment) => this.segments.folderOf(segment) === undefined);
    const split = gone.filter((segment) => present.some((other) => isPartOf(other, segment)));
    this.forget(gone.filter((segment) => !split.includes(segment)));
    await this.loader.load(present);
    if (this.isDisposed) return;
    this.forgetMoved(split);
    await this.pins.sync();
  }

  private async migrate(source: FolderHistory): Promise<void> {
    const { homes } = this;
    const migration = new Migration(source, this.segments, this.pins, {
      targetOf: (process) => homes.afterMigration(process, source),
      mayGoOn: () => this.isOpen(source) && this.homes === homes && this.saves && source.lock.renew(),
    });
    try {
      if (!(await migration.run())) return;
    } catch (error) {
      this.reports.migrationFailure(source.path, error);
    }
    await this.load();
  }

  /** Removes what another window has cleared. That includes what only this one had by then, which it marks in turn. */
  private followClear(folder: FolderHistory): void {
    const time = folder.ledger.takeNewClear();
    if (time === undefined) return;
    const { cleared } = folder.ledger;
    const wasThere = ({ summary, arrivedAt, firstSeq }: Entry): boolean =>
      arrivedAt < time || covers(cleared, summary.process, summary.id, firstSeq);
    const removed = this.store.clear((entry) => this.homes.ofEntry(entry) === folder && wasThere(entry));
    cleared.raise(removed.map(({ summary, firstSeq }) => markOf(summary.process, summary.id, firstSeq)));
  }

  private evict(folder: FolderHistory, room: number): void {
    const { deleted, isSudden } = folder.evict(this.maxBytes, room);
    if (!deleted.length) return;
    const pinned = new Set(this.store.withDescendants(this.store.pinned));
    const noticeable = this.forget(deleted).filter(
      ({ summary, arrivedAt }) => !pinned.has(summary.id) && (isSudden || arrivedAt >= this.openedAt),
    );
    if (noticeable.length) this.outgrown.fire(noticeable.length);
    if (room) void this.pins.sync();
  }

  /** Removes the executions that had events in these segments, and returns them. */
  private forget(segments: string[]): Entry[] {
    if (!segments.length) return [];
    const gone = new Set(segments);
    for (const segment of gone) this.loader.forget(segment);
    return this.store.remove(({ extents }) => extents.some(({ segment }) => gone.has(segment)));
  }

  /** Like `forget`, for segments whose events may also be in others. An execution stays if any of it is left. */
  private forgetMoved(segments: string[]): void {
    if (!segments.length) return;
    for (const segment of segments) this.loader.forget(segment);
    this.store.forgetExtentsIn(new Set(segments));
    this.store.remove(({ extents, lines }) => !extents.length && !lines);
  }

  private sayWhereOnce(): void {
    const marker = join(this.directory, 'history', 'announced');
    if (existsSync(marker)) return;
    writeFileSync(marker, '', PRIVATE_FILE);
    this.firstSaved.fire();
  }
}
