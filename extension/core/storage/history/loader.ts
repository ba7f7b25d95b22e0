import { existsSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { byAge, type Summary } from '../../model/summary.js';
import type { ExecutionStore } from '../store.js';
import { covers, hasThreadSeq, markOf, type Ledger } from './ledger.js';
import { rebuildIndex } from './rebuild.js';
import { NewerIndex, RowReader, type Row } from './rows.js';
import { SegmentIndex } from './segment-index.js';
import type { Segments, SegmentSizes } from './segments.js';

export interface LoaderHost {
  isDisposed(): boolean;
  /** Another console may be in the middle of a write. */
  hasOtherWriter(): boolean;
  /** Whether this console writes the history that has this segment. */
  mayRepair(segment: string): boolean;
  ledgerOf(segment: string): Ledger | undefined;
  onDamage(file: string): void;
  onNewer(): void;
}

interface Progress {
  /** As they were when the store last had all of the segment. */
  sizes: SegmentSizes;
  /** Absent for a segment that this console wrote, or whose index it rebuilt. */
  index?: SegmentIndex;
}

/** A writer appends the events and then their rows. This is long enough for it to do the second. */
const WRITE_MS = 50;
/** Each costs a read of its events whenever the history is opened. */
const MOST_REFRESHED = 5000;
const REFRESHED_IN_A_TURN = 50;

/** Brings the summaries that are on disk into a store. An index that is cut, missing or damaged is rebuilt from its segment. */
export class Loader {
  private readonly progress = new Map<string, Progress>();
  /** Executions of which only later parts have been read. */
  private readonly headless = new Set<string>();
  /** Failed executions whose rows the first release wrote. */
  private readonly outdated: Summary[] = [];

  constructor(
    private readonly segments: Segments,
    private readonly store: ExecutionStore,
    private readonly host: LoaderHost,
  ) {}

  get known(): string[] {
    return [...this.progress.keys()];
  }

  /** The store has all that this console has just written. */
  noteWritten(segment: string, sizes: SegmentSizes): void {
    this.progress.set(segment, { sizes });
  }

  forget(segment: string): void {
    this.progress.delete(segment);
  }

  /** `present` is oldest first. */
  async load(present: string[]): Promise<void> {
    const unsound: string[] = [];
    const followed = present.filter((segment) => this.progress.has(segment));
    // Unread ones go newest first, so that the first rows show at once.
    const unread = present.filter((segment) => !this.progress.has(segment)).reverse();
    for (const segment of [...followed, ...unread]) {
      if (this.host.isDisposed()) return;
      const sizes = this.segments.sizesOf(segment);
      const known = this.progress.get(segment);
      if (known?.sizes.events === sizes.events && known.sizes.index === sizes.index) continue;
      const isFollowed = known?.index !== undefined && !known.index.isCutTo(sizes.index);
      const index = (isFollowed && known.index) || new SegmentIndex(this.segments, segment);
      let rows = index.read();
      if (!index.isSound(sizes.events) && this.host.hasOtherWriter()) {
        await sleep(WRITE_MS);
        rows = rows.concat(index.read());
      }
      if (index.isNewer) this.host.onNewer();
      if (!index.isSound(sizes.events)) {
        unsound.push(segment);
        continue;
      }
      if (known && !isFollowed) this.store.forgetExtentsIn(new Set([segment]));
      this.progress.set(segment, { sizes, index });
      this.restore(segment, rows);
      if (rows.length) await nextTurn();
    }
    // Oldest first, because the summary of an execution that goes on in a later segment needs its earlier events.
    for (const segment of unsound.sort()) {
      if (this.host.isDisposed()) return;
      this.rebuild(segment);
      await nextTurn();
    }
    // Their first events were in a segment that has been evicted.
    if (this.headless.size) this.store.remove(({ summary }) => this.headless.has(summary.id));
    this.headless.clear();
    await this.refreshOutdated();
  }

  /**
   * The first release could name the wrong step in a row, and did not say whether the failure was a rejection, so a list
   * would disagree with the execution once it is opened. The index stays as it is, for a console that is following it.
   */
  private async refreshOutdated(): Promise<void> {
    const newest = this.outdated.splice(0).sort(byAge).slice(-MOST_REFRESHED);
    while (newest.length && !this.host.isDisposed()) {
      this.store.summarizeAgain(newest.splice(-REFRESHED_IN_A_TURN).map(({ id }) => id));
      await nextTurn();
    }
  }

  private restore(segment: string, all: Row[]): void {
    const { store, headless } = this;
    const ledger = this.host.ledgerOf(segment);
    // Its folder has left the workspace meanwhile.
    if (!ledger) return;
    const rows = all.filter(({ summary, seq }) => !covers(ledger.cleared, summary.process, summary.id, seq));
    for (const { summary, continues } of rows) if (continues && !store.has(summary.id)) headless.add(summary.id);
    for (const { summary, seq, continues } of rows) {
      if (!continues) headless.delete(summary.id);
      if (summary.failure && summary.failure.isRejection === undefined) this.outdated.push(summary);
      if (hasThreadSeq(summary.process)) ledger.restored.remember(...markOf(summary.process, summary.id, seq));
    }
    if (rows.length) store.restore(rows);
  }

  private rebuild(segment: string): void {
    const { segments, host } = this;
    const file = segments.eventsFile(segment);
    const sizes = segments.sizesOf(segment);
    const wasKnown = this.progress.has(segment);
    this.progress.set(segment, { sizes });
    try {
      const { index, isDamaged } = rebuildIndex(segment, readFileSync(file), (id) => this.eventsBefore(segment, id));
      if (isDamaged) host.onDamage(file);
      if (host.mayRepair(segment) && this.writeIndex(segment, index)) sizes.index = Buffer.byteLength(index);
      const reader = new RowReader(segment);
      const lines = index.split('\n').slice(0, -1);
      const rows = lines.flatMap((line) => reader.read(line) ?? []);
      if (wasKnown) this.store.forgetExtentsIn(new Set([segment]));
      this.restore(segment, rows);
    } catch (error) {
      if (error instanceof NewerIndex) host.onNewer();
      else if (existsSync(file)) host.onDamage(file);
    }
  }

  private eventsBefore(segment: string, id: string): ExecutionEvent[] {
    const extents = this.store.entry(id)?.extents.filter((extent) => extent.segment < segment) ?? [];
    return this.segments.read(extents, (file) => this.host.onDamage(file));
  }

  /** Says whether it could. If not, the index is rebuilt again when the history is next opened. */
  private writeIndex(segment: string, index: string): boolean {
    const file = this.segments.indexFile(segment);
    const draft = `${file}.tmp`;
    const isWritten = quietly(() => {
      writeFileSync(draft, index, PRIVATE_FILE);
      renameSync(draft, file);
      // Another window may have cleared the history meanwhile.
      if (!existsSync(this.segments.eventsFile(segment))) rmSync(file);
      return true;
    });
    quietly(() => rmSync(draft, { force: true }));
    return isWritten ?? false;
  }
}
