import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import { ensureFolder, PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Disposable } from '../../support/disposable.js';
import { messageOf } from '../../support/log.js';
import { Signal } from '../../support/signal.js';
import type { Archive } from '../archive.js';
import { sizeOf, type Entry, type Extent } from '../entry.js';
import type { Notices } from '../notices.js';
import type { ExecutionStore } from '../store.js';
import { covers, hasThreadSeq, Ledger, markOf } from './ledger.js';
import { Loader } from './loader.js';
import { WriterLock } from './lock.js';
import { Pins } from './pins.js';
import { Segments, SegmentWriter } from './segments.js';

export const DEFAULT_MAX_BYTES = 1024 * 2 ** 20;

const SAVE_MS = 250;
const POLL_MS = 1000;
const RETRY_MS = 5000;
const LARGEST_SEGMENT = 8 * 2 ** 20;
/** One write is kept this small, so that it never holds up the host. */
const BATCH_CHARACTERS = 2 ** 19;

/** The native call also settles letter case, in which an editor and a shell differ on Windows and macOS. */
export const historyFolder = (directory: string, root: string): string =>
  join(
    directory,
    'history',
    createHash('sha256')
      .update(quietly(() => realpathSync.native(root)) ?? root)
      .digest('hex')
      .slice(0, 16),
  );

/** Keeps a store's executions on disk. One console writes, and the others read what it wrote and take over when it goes. */
export class History implements Archive, Disposable {
  /** Fires once for each user, when the first execution is saved. */
  readonly firstSaved = new Signal();
  /** Fires with the number of executions that the size limit took, unless they are only the oldest of a long history. */
  readonly outgrown = new Signal<number>();
  readonly segments: Segments;
  readonly pins: Pins;
  readonly ledger: Ledger;
  /** Resolves once every summary is in the store. The newest are there long before. */
  readonly loaded: Promise<void>;
  maxBytes: number;
  private saves: boolean;
  private readonly lock: WriterLock;
  private readonly loader: Loader;
  private readonly reported = new Set<string>();
  private readonly timers: NodeJS.Timeout[] = [];
  private readonly openedAt = Date.now();
  private writer: SegmentWriter | undefined;
  private isWriter = false;
  private isDisposed = false;
  private syncing: Promise<void> | undefined;
  private failedAt = -Infinity;
  /** The limit that the history was last brought within. */
  private fittedBytes: number | undefined;

  constructor(
    readonly folder: string,
    private readonly directory: string,
    private readonly store: ExecutionStore,
    private readonly notices: Notices,
    { maxBytes = DEFAULT_MAX_BYTES, isSaving = true }: { maxBytes?: number; isSaving?: boolean },
  ) {
    this.maxBytes = maxBytes;
    this.saves = isSaving;
    ensureFolder('history', directory);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    this.segments = new Segments(folder);
    this.lock = new WriterLock(join(folder, 'lock'));
    this.pins = new Pins(join(folder, 'pinned'), store, (file) => this.reportDamage(file));
    this.ledger = new Ledger(folder);
    this.ledger.memoryOnly.load();
    this.loader = new Loader(this.segments, store, this.ledger, {
      isDisposed: () => this.isDisposed,
      hasOtherWriter: () => this.hasOtherWriter(),
      onDamage: (file) => this.reportDamage(file),
      onNewer: () => this.reportNewer(),
    });
    store.useArchive(this);
    this.loaded = this.sync();
    this.timers.push(
      setInterval(() => void this.sync(), POLL_MS).unref(),
      setInterval(() => this.saveSoon(), SAVE_MS).unref(),
    );
  }

  /** While this is off, what is on disk is still read, and nothing is added to it. */
  get isSaving(): boolean {
    return this.saves;
  }

  set isSaving(isSaving: boolean) {
    if (isSaving === this.saves) return;
    // Another window may have been further ahead while the history was off.
    if (isSaving) this.ledger.memoryOnly.load();
    else this.flush();
    this.saves = isSaving;
  }

  /** Whether this is the console that writes, which therefore knows all that is on disk. */
  get isWriting(): boolean {
    return this.isWriter && this.saves;
  }

  hasOtherWriter(): boolean {
    return this.lock.isHeldByAnother();
  }

  /** Reads what other consoles have written, and takes the lock if it is free. */
  sync(): Promise<void> {
    return (this.syncing ??= this.syncOnce()
      .catch((error: unknown) => this.reportFailure(error))
      .finally(() => (this.syncing = undefined)));
  }

  /** Like `sync`, but not satisfied by one that is under way and may have missed something. */
  async refresh(): Promise<void> {
    await this.syncing;
    await this.sync();
  }

  read(extents: readonly Extent[]): ExecutionEvent[] {
    return this.segments.read(extents, (file) => this.reportDamage(file));
  }

  flush(): void {
    while (this.save());
  }

  /** Writes one batch, and says whether there is more. */
  save(): boolean {
    const { store } = this;
    if (!this.isWriting || !store.unsaved.size || Date.now() - this.failedAt < RETRY_MS) return false;
    this.followClear();
    const segmentBytes = Math.min(LARGEST_SEGMENT, this.maxBytes / 8);
    const batch: Entry[] = [];
    let characters = 0;
    for (const entry of store.unsaved) {
      if (characters > Math.min(BATCH_CHARACTERS, segmentBytes)) break;
      // Asked of the store, which brings a running execution's summary up to date.
      batch.push(store.entry(entry.summary.id) ?? entry);
      characters += sizeOf(entry.lines);
    }
    try {
      if (batch.length) this.write(batch, segmentBytes);
    } catch (error) {
      this.reportFailure(error);
      return false;
    }
    return store.unsaved.size > 0;
  }

  /** Pins included. */
  deleteAll(): void {
    for (const segment of this.segments.list()) this.segments.delete(segment);
    this.pins.clear();
    this.writer = undefined;
  }

  dispose(): void {
    this.isDisposed = true;
    this.timers.forEach(clearInterval);
    this.flush();
    this.isWriter = false;
    this.lock.release();
  }

  private saveSoon(): void {
    if (this.save()) setImmediate(() => this.saveSoon());
  }

  private write(batch: Entry[], segmentBytes: number): void {
    const current = this.writer?.isIntact() && this.writer.sizes.events <= segmentBytes ? this.writer : undefined;
    const writer = current ?? new SegmentWriter(this.segments);
    this.writer = writer;
    const extents = writer.write(batch);
    this.loader.noteWritten(writer.segment, writer.sizes);
    batch.forEach((entry, index) => this.store.markSaved(entry.summary.id, extents.slice(index, index + 1)));
    const numbered = batch.filter(({ summary }) => hasThreadSeq(summary.process));
    this.ledger.saved.raise(numbered.map(({ summary, seq }) => markOf(summary.process, summary.id, seq)));
    if (current) return;
    this.evict(segmentBytes);
    this.sayWhereOnce();
  }

  private async syncOnce(): Promise<void> {
    this.followClear();
    // Taken before reading, and used after, so that all that the last writer saved is known by then.
    const isWriter = this.saves && this.tryLock();
    if (!isWriter) this.isWriter = false;
    if (!this.saves) this.lock.release();
    // Read before the rows and used after, so that no mark keeps out an execution whose row is still to be read.
    const savedMarks = this.isWriter ? [] : this.ledger.saved.readNew();
    const present = this.segments.list();
    const isPresent = new Set(present);
    this.forget(this.loader.known.filter((segment) => !isPresent.has(segment)));
    await this.loader.load(present, isWriter);
    if (this.isDisposed) return this.lock.release();
    for (const [key, reach] of savedMarks) this.ledger.saved.remember(key, reach);
    await this.pins.sync();
    this.isWriter = isWriter && !this.isDisposed;
    if (this.isWriter) this.evict(0);
  }

  /** Removes what another window has cleared. That includes what only this one had by then, which it marks in turn. */
  private followClear(): void {
    const time = this.ledger.takeNewClear();
    if (time === undefined) return;
    const { cleared } = this.ledger;
    const removed = this.store.clear(
      ({ summary, arrivedAt, firstSeq }) => arrivedAt < time || covers(cleared, summary.process, summary.id, firstSeq),
    );
    cleared.raise(removed.map(({ summary, firstSeq }) => markOf(summary.process, summary.id, firstSeq)));
  }

  /** A history that cannot be written can still be read. */
  private tryLock(): boolean {
    try {
      return this.lock.renew();
    } catch (error) {
      this.reportFailure(error);
      return false;
    }
  }

  /** Deletes the oldest segments until the rest, and `room` more, are within the limit. */
  private evict(room: number): void {
    const all = this.segments.list();
    let total = room;
    const over = all.toReversed().filter((segment) => {
      const { events, index } = this.segments.sizesOf(segment);
      total += events + index;
      return total > this.maxBytes && segment !== all.at(-1);
    });
    const isNewLimit = this.fittedBytes !== this.maxBytes && total > this.maxBytes + LARGEST_SEGMENT;
    this.fittedBytes = this.maxBytes;
    if (!over.length) return;
    for (const segment of over) this.segments.delete(segment);
    const pinned = new Set(this.store.withDescendants(this.store.pinned));
    const noticeable = this.forget(over).filter(
      ({ summary, arrivedAt }) => !pinned.has(summary.id) && (isNewLimit || arrivedAt >= this.openedAt),
    );
    if (noticeable.length) this.outgrown.fire(noticeable.length);
    if (room) void this.pins.sync();
  }

  /** Returns the executions that had events in these segments. */
  private forget(segments: string[]): Entry[] {
    if (!segments.length) return [];
    const gone = new Set(segments);
    for (const segment of gone) this.loader.forget(segment);
    return this.store.remove(({ extents }) => extents.some(({ segment }) => gone.has(segment)));
  }

  private sayWhereOnce(): void {
    const marker = join(this.directory, 'history', 'announced');
    if (existsSync(marker)) return;
    writeFileSync(marker, '', PRIVATE_FILE);
    this.firstSaved.fire();
  }

  private reportFailure(error: unknown): void {
    this.writer = undefined;
    this.failedAt = Date.now();
    this.report(
      'failure',
      'The history cannot be saved',
      `${messageOf(error)}. New executions stay in memory, and are saved once ${this.folder} can be written again.`,
    );
  }

  private reportDamage(file: string): void {
    this.report(
      'damage',
      'Part of the history is damaged',
      `Some lines of ${file} cannot be read, and only what they held is lost. Prose: Clear History removes the file.`,
    );
  }

  private reportNewer(): void {
    this.report(
      'newer',
      'Some of the history was written by a newer Prose Console',
      'It has been left as it is. Update Prose Console to see it.',
    );
  }

  private report(kind: string, title: string, detail: string): void {
    if (!this.reported.has(kind)) this.notices.post({ id: `history ${kind}`, title, detail });
    this.reported.add(kind);
  }
}
