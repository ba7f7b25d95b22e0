import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { sizeOf, type Entry, type Extent } from '../entry.js';
import { hasThreadSeq, Ledger, markOf } from './ledger.js';
import { WriterLock } from './lock.js';
import { SegmentWriter, type Segments, type SegmentSizes } from './segments.js';

const RETRY_MS = 5000;
const LARGEST_SEGMENT = 8 * 2 ** 20;
/** One write is kept this small, so that it never holds up the host. */
const BATCH_CHARACTERS = 2 ** 19;

export const segmentBytesFor = (maxBytes: number): number => Math.min(LARGEST_SEGMENT, maxBytes / 8);

/** The first entries that pass the test, as many as make one write. */
export function batchOf(entries: Iterable<Entry>, test: (entry: Entry) => boolean, maxBytes: number): Entry[] {
  const most = Math.min(BATCH_CHARACTERS, segmentBytesFor(maxBytes));
  const batch: Entry[] = [];
  let characters = 0;
  for (const entry of entries) {
    if (characters > most) break;
    if (!test(entry)) continue;
    batch.push(entry);
    characters += sizeOf(entry.lines);
  }
  return batch;
}

export interface Written {
  segment: string;
  sizes: SegmentSizes;
  /** One for each entry. */
  extents: Extent[];
  isNewSegment: boolean;
}

/** The history of one folder of a workspace: who writes it, what is appended to it, and what is evicted from it. */
export class FolderHistory {
  readonly ledger: Ledger;
  readonly lock: WriterLock;
  /** This console holds the lock, and has read all that the last writer saved. */
  isWriter = false;
  private writer: SegmentWriter | undefined;
  private failedAt = -Infinity;
  /** The limit that it was last brought within. */
  private fittedBytes: number | undefined;

  constructor(
    /** The workspace's folder. */
    readonly root: string,
    /** Where its history is. */
    readonly path: string,
    private readonly segments: Segments,
  ) {
    this.lock = new WriterLock(join(path, 'lock'));
    this.ledger = new Ledger(path);
    this.ledger.memoryOnly.load();
  }

  get mayWrite(): boolean {
    return this.isWriter && Date.now() - this.failedAt >= RETRY_MS;
  }

  create(): void {
    mkdirSync(this.path, { recursive: true, mode: 0o700 });
  }

  write(batch: Entry[], maxBytes: number): Written {
    const hasRoom = this.writer?.isIntact() && this.writer.sizes.events <= segmentBytesFor(maxBytes);
    const writer = (hasRoom && this.writer) || new SegmentWriter(this.segments, this.path);
    this.writer = writer;
    const extents = writer.write(batch);
    const numbered = batch.filter(({ summary }) => hasThreadSeq(summary.process));
    this.ledger.saved.raise(numbered.map(({ summary, seq }) => markOf(summary.process, summary.id, seq)));
    return { segment: writer.segment, sizes: writer.sizes, extents, isNewSegment: !hasRoom };
  }

  noteFailure(): void {
    this.writer = undefined;
    this.failedAt = Date.now();
  }

  /** It has been given another folder's executions, which may have taken it far past its limit. */
  noteGrown(): void {
    this.fittedBytes = undefined;
  }

  /**
   * Deletes the oldest segments until the rest, and `room` more, are within the limit. `isSudden` says that this took
   * more than the rolling over of a full history does.
   */
  evict(maxBytes: number, room: number): { deleted: string[]; isSudden: boolean } {
    const all = this.segments.listIn(this.path);
    let total = room;
    const deleted = all.toReversed().filter((segment) => {
      const { events, index } = this.segments.sizesOf(segment);
      total += events + index;
      return total > maxBytes && segment !== all.at(-1);
    });
    const isSudden = this.fittedBytes !== maxBytes && total > maxBytes + LARGEST_SEGMENT;
    this.fittedBytes = maxBytes;
    for (const segment of deleted) this.segments.delete(segment);
    return { deleted, isSudden };
  }

  release(): void {
    this.isWriter = false;
    this.lock.release();
  }
}
