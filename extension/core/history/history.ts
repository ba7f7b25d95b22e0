import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ensureFolder, PRIVATE_FILE } from '../../../observer/src/shared/locations.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Entry, ExecutionStore } from '../executions/store.js';
import type { Notices } from '../notices.js';
import { messageOf, Signal, type Disposable } from '../support/signal.js';
import { WriterLock } from './lock.js';
import { Pins } from './pins.js';
import { NewerIndex, RowReader, type Row } from './rows.js';
import { readRange, Segments, SegmentWriter } from './segments.js';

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
export class History implements Disposable {
  /** Fires once for each user, when the first execution is saved. */
  readonly firstSaved = new Signal();
  readonly segments: Segments;
  readonly pins: Pins;
  /** Resolves once every summary is in the store. The newest are there long before. */
  readonly loaded: Promise<void>;
  maxBytes: number;
  /** While this is off, what is on disk is still read, and nothing is added to it. */
  isSaving: boolean;
  private readonly lock: WriterLock;
  /** How far each segment's index has been read. This console's own have no reader. */
  private readonly progress = new Map<string, { offset: number; reader?: RowReader }>();
  private readonly reported = new Set<string>();
  private readonly timers: NodeJS.Timeout[] = [];
  private writer: SegmentWriter | undefined;
  private isWriter = false;
  private isDisposed = false;
  private syncing: Promise<void> | undefined;
  private failedAt = -Infinity;

  constructor(
    readonly folder: string,
    private readonly directory: string,
    private readonly store: ExecutionStore,
    private readonly notices: Notices,
    { maxBytes = DEFAULT_MAX_BYTES, isSaving = true }: { maxBytes?: number; isSaving?: boolean },
  ) {
    [this.maxBytes, this.isSaving] = [maxBytes, isSaving];
    ensureFolder('history', directory);
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    this.segments = new Segments(folder);
    this.lock = new WriterLock(join(folder, 'lock'));
    this.pins = new Pins(join(folder, 'pinned'), store, (file) => this.reportDamage(file));
    store.readSaved = (extents) => this.segments.read(extents, (file) => this.reportDamage(file));
    this.loaded = this.sync();
    this.timers.push(
      setInterval(() => void this.sync(), POLL_MS).unref(),
      setInterval(() => this.saveSoon(), SAVE_MS).unref(),
    );
  }

  /** Reads what other consoles have written, and takes the lock if it is free. */
  sync(): Promise<void> {
    return (this.syncing ??= this.syncOnce()
      .catch((error: unknown) => this.reportFailure(error))
      .finally(() => (this.syncing = undefined)));
  }

  /** Writes one batch, and says whether there is more. */
  save(): boolean {
    const { store } = this;
    if (!this.isWriter || !this.isSaving || !store.unsaved.size || Date.now() - this.failedAt < RETRY_MS) return false;
    const segmentBytes = Math.min(LARGEST_SEGMENT, this.maxBytes / 8);
    const batch: Entry[] = [];
    let characters = 0;
    for (const entry of store.unsaved) {
      if (characters > Math.min(BATCH_CHARACTERS, segmentBytes)) break;
      // Asked of the store, which brings a running execution's summary up to date.
      batch.push(store.entry(entry.summary.id)!);
      for (const line of entry.lines!) characters += line.length;
    }
    try {
      const isNew =
        !this.writer || this.writer.bytes > segmentBytes || !existsSync(this.segments.eventsFile(this.writer.segment));
      const writer = (this.writer = isNew ? new SegmentWriter(this.segments) : this.writer!);
      this.progress.set(writer.segment, { offset: 0 });
      writer.write(batch).forEach((extent, index) => store.markSaved(batch[index]!, [extent], Infinity));
      if (isNew) this.evict(segmentBytes);
      if (isNew) this.sayWhereOnce();
    } catch (error) {
      this.reportFailure(error);
      return false;
    }
    return store.unsaved.size > 0;
  }

  /** For every window on the workspace, pins included. */
  clear(): void {
    this.store.clear();
    for (const segment of this.segments.list()) this.segments.delete(segment);
    this.pins.clear();
    this.writer = undefined;
    writeFileSync(join(this.folder, 'cleared'), String(this.store.clearedAt), PRIVATE_FILE);
  }

  dispose(): void {
    this.isDisposed = true;
    this.timers.forEach(clearInterval);
    while (this.save());
    this.isWriter = false;
    this.lock.release();
  }

  private saveSoon(): void {
    if (this.save()) setImmediate(() => this.saveSoon());
  }

  private async syncOnce(): Promise<void> {
    const { store, progress } = this;
    const clearedAt = Number(quietly(() => readFileSync(join(this.folder, 'cleared'), 'utf8')));
    if (clearedAt > store.clearedAt) store.clear(clearedAt);
    // Taken before reading, and used after, so that all that the last writer saved is known by then.
    const isWriter = this.isSaving && this.tryLock();
    if (!isWriter) this.isWriter = false;
    if (!this.isSaving) this.lock.release();
    const present = this.segments.list();
    this.forget([...progress.keys()].filter((segment) => !present.includes(segment)));

    const headless = new Set<string>();
    const [unread, newest] = [present.filter((segment) => !progress.has(segment)), new Set(present.slice(-3))];
    // Old segments no longer grow. Unread ones go newest first, so that the first rows show at once.
    for (const segment of [
      ...present.filter((each) => progress.get(each)?.reader && (newest.has(each) || unread.length)),
      ...unread.reverse(),
    ]) {
      if (this.isDisposed) return this.lock.release();
      const rows = this.readIndex(segment);
      for (const { summary, continues } of rows.toReversed()) {
        if (!continues) headless.delete(summary.id);
        else if (!store.summary(summary.id) && !rows.some((row) => row.summary.id === summary.id && !row.continues))
          headless.add(summary.id);
      }
      if (rows.length) store.restore(rows);
      if (rows.length) await nextTurn();
    }
    // Their first events were in a segment that has been evicted.
    if (headless.size) store.remove(({ summary }) => headless.has(summary.id));
    await this.pins.sync();
    this.isWriter = isWriter && !this.isDisposed;
    if (this.isWriter) this.evict(0);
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

  private readIndex(segment: string): Row[] {
    const progress = this.progress.get(segment) ?? { offset: 0, reader: new RowReader(segment) };
    const file = this.segments.indexFile(segment);
    const bytes = quietly(() => readRange(file, progress.offset)) ?? Buffer.alloc(0);
    // A last line without its end is still being written, or its writer was killed.
    const whole = bytes.lastIndexOf('\n') + 1;
    this.progress.set(segment, progress);
    progress.offset += whole;
    const rows: Row[] = [];
    for (const line of bytes.toString('utf8', 0, whole).split('\n').slice(0, -1)) {
      try {
        const row = progress.reader?.read(line);
        if (row && row.summary.startedAt > this.store.clearedAt) rows.push(row);
      } catch (error) {
        if (!(error instanceof NewerIndex)) this.reportDamage(file);
        else
          this.report(
            'newer',
            'Some of the history was written by a newer Prose Console',
            'It has been left as it is. Update Prose Console to see it.',
          );
        if (error instanceof NewerIndex) progress.reader = undefined;
      }
    }
    return rows;
  }

  /** Deletes the oldest segments until the rest, and `room` more, are within the limit. */
  private evict(room: number): void {
    const all = this.segments.list();
    let total = room;
    const over = all
      .toReversed()
      .filter((segment) => (total += this.segments.sizeOf(segment)) > this.maxBytes && segment !== all.at(-1));
    for (const segment of over) this.segments.delete(segment);
    this.forget(over);
    if (over.length && room) void this.pins.sync();
  }

  private forget(segments: string[]): void {
    if (!segments.length) return;
    const gone = new Set(segments);
    for (const segment of gone) this.progress.delete(segment);
    this.store.remove(({ extents }) => extents.some(({ segment }) => gone.has(segment)));
  }

  private sayWhereOnce(): void {
    const marker = join(this.directory, 'history', 'announced');
    if (existsSync(marker)) return;
    writeFileSync(marker, '', PRIVATE_FILE);
    this.firstSaved.fire();
  }

  private reportFailure(error: unknown): void {
    [this.writer, this.failedAt] = [undefined, Date.now()];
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

  private report(kind: string, title: string, detail: string): void {
    if (!this.reported.has(kind)) this.notices.post({ id: `history ${kind}`, title, detail });
    this.reported.add(kind);
  }
}
