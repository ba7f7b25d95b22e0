import { randomBytes } from 'node:crypto';
import { appendFileSync, closeSync, fstatSync, openSync, readdirSync, readSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { checkEvent } from '../../model/schemas.js';
import type { Entry, Extent } from '../entry.js';
import { HEADER, processLine } from '../files/format.js';
import { INDEX_HEADER, RowWriter, timeOfSegment, type Row } from './rows.js';

const EVENTS = '.prose.jsonl';
const INDEX = '.index';

export interface SegmentSizes {
  events: number;
  index: number;
}

export function readRange(file: string, offset: number, length: number = Infinity): Buffer {
  const descriptor = openSync(file, 'r');
  try {
    const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, fstatSync(descriptor).size - offset)));
    return buffer.subarray(0, readSync(descriptor, buffer, 0, buffer.length, offset));
  } finally {
    closeSync(descriptor);
  }
}

export const filesOf = (folder: string, segment: string): { events: string; index: string } => ({
  events: join(folder, segment + EVENTS),
  index: join(folder, segment + INDEX),
});

/** The segments of one history, oldest first. */
export const segmentsIn = (folder: string): string[] =>
  readdirSync(folder)
    .flatMap((name) => (name.endsWith(EVENTS) ? [name.slice(0, -EVENTS.length)] : []))
    .sort();

/** A kill in the middle of a deletion leaves an index without its segment. One that is deleted by mistake is rebuilt. */
export function removeLoneIndexes(folder: string): void {
  const names = new Set(readdirSync(folder));
  for (const name of names) {
    const isLone = name.endsWith(INDEX) && !names.has(name.slice(0, -INDEX.length) + EVENTS);
    if (isLone) rmSync(join(folder, name), { force: true });
  }
}

/** A part of a segment that has been split among folders is a segment too, and sorts where the whole one did. */
export const partName = (segment: string, suffix: string): string => `${segment}.${suffix}`;

export const isPartOf = (part: string, segment: string): boolean => part.startsWith(partName(segment, ''));

/** While a segment is being split, it and one of its parts hold the same events of an execution. One of them is enough. */
function withoutCopies(extents: readonly Extent[]): Extent[] {
  const chosen = new Map<string, string>();
  const originalOf = (segment: string): string => segment.replace(/\..*/, '');
  const sorted = extents.toSorted((a, b) => a.segment.localeCompare(b.segment) || a.offset - b.offset);
  // A part comes after its segment, and outlasts it.
  for (const { segment } of sorted) chosen.set(originalOf(segment), segment);
  return sorted.filter(({ segment }) => chosen.get(originalOf(segment)) === segment);
}

/**
 * The files of a workspace's histories: pairs of a trace file and its index. They are named so that they sort by age, and
 * so that no two in any folder have the same name.
 */
export class Segments {
  /** The history that each segment was last seen in. */
  private readonly folders = new Map<string, string>();

  folderOf(segment: string): string | undefined {
    return this.folders.get(segment);
  }

  /** Empty for a segment that has gone, which is then read as any missing file is. */
  eventsFile(segment: string): string {
    const folder = this.folders.get(segment);
    return folder === undefined ? '' : filesOf(folder, segment).events;
  }

  indexFile(segment: string): string {
    const folder = this.folders.get(segment);
    return folder === undefined ? '' : filesOf(folder, segment).index;
  }

  /** Those of every folder, as they were last seen. Oldest first. */
  list(): string[] {
    return [...this.folders.keys()].sort();
  }

  /** Looks at the disk. Oldest first. */
  listIn(folder: string): string[] {
    const segments = segmentsIn(folder);
    this.close(folder);
    for (const segment of segments) this.folders.set(segment, folder);
    return segments;
  }

  /** Names a new segment. It is later than the folder's newest, even if the clock has gone back. */
  begin(folder: string): string {
    const time = Math.max(Date.now(), timeOfSegment(this.listIn(folder).at(-1) ?? '') + 1);
    const segment = `${String(time).padStart(14, '0')}-${randomBytes(3).toString('hex')}`;
    this.folders.set(segment, folder);
    return segment;
  }

  /** Forgets a folder's segments, and returns them. */
  close(folder: string): string[] {
    const segments = [...this.folders].flatMap(([segment, home]) => (home === folder ? [segment] : []));
    for (const segment of segments) this.folders.delete(segment);
    return segments;
  }

  sizesOf(segment: string): SegmentSizes {
    const sizeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    return { events: sizeOf(this.eventsFile(segment)), index: sizeOf(this.indexFile(segment)) };
  }

  /** The events go first, because a segment without its index would be rebuilt. */
  delete(segment: string): void {
    for (const file of [this.eventsFile(segment), this.indexFile(segment)]) rmSync(file, { force: true });
    this.folders.delete(segment);
  }

  /** The events in these extents, in order and without repeats. A damaged line costs only itself. */
  read(extents: readonly Extent[], onDamage: (file: string) => void): ExecutionEvent[] {
    const events: ExecutionEvent[] = [];
    let lastSeq = 0;
    for (const { segment, offset, length } of extents.length > 1 ? withoutCopies(extents) : extents) {
      const file = this.eventsFile(segment);
      const bytes = statSync(file, { throwIfNoEntry: false }) ? readRange(file, offset, length) : undefined;
      if (bytes && bytes.length < length) onDamage(file);
      for (const line of bytes?.toString().split('\n').slice(0, -1) ?? []) {
        try {
          const event: (ExecutionEvent & { seq?: number }) | undefined = checkEvent(JSON.parse(line));
          if (event && (event.seq ?? Infinity) > lastSeq) events.push(event);
          lastSeq = Math.max(lastSeq, event?.seq ?? 0);
        } catch {
          onDamage(file);
          // What the line held is unknown, so the state after it is too.
          if (events[0]) events.push({ id: events[0].id, t: 0, type: 'withheld' });
        }
      }
    }
    return events;
  }
}

/** Makes the contents of a segment's two files, a stretch at a time. */
export class SegmentEncoder {
  private readonly rows = new RowWriter();
  private instance: string | undefined;
  private offset = HEADER.length;
  private events: Buffer[] = [Buffer.from(HEADER)];
  private index = INDEX_HEADER;

  /** Returns the offset that the lines get. */
  add(row: Pick<Row, 'summary' | 'seq' | 'continues'>, lines: Buffer): number {
    const { process } = row.summary;
    if (process.instance !== this.instance) this.append(Buffer.from(processLine(process)));
    this.instance = process.instance;
    const { offset } = this;
    this.append(lines);
    this.index += this.rows.lines(row, { offset, length: lines.length });
    return offset;
  }

  /** What has been added since the last time. */
  take(): { events: Buffer; index: string } {
    const contents = { events: Buffer.concat(this.events), index: this.index };
    this.events = [];
    this.index = '';
    return contents;
  }

  private append(bytes: Buffer): void {
    this.events.push(bytes);
    this.offset += bytes.length;
  }
}

/** Appends to one new segment. After a failed write it must not be used again, as its offsets are then unknown. */
export class SegmentWriter {
  readonly segment: string;
  sizes: SegmentSizes = { events: 0, index: 0 };
  private readonly encoder = new SegmentEncoder();

  constructor(
    private readonly segments: Segments,
    folder: string,
  ) {
    this.segment = segments.begin(folder);
  }

  /** Whether its files are as it left them. Someone may have deleted or cut one. */
  isIntact(): boolean {
    const { events, index } = this.segments.sizesOf(this.segment);
    return events === this.sizes.events && index === this.sizes.index;
  }

  /** Returns where each entry's lines went. Events go first, so that a row never points at nothing. */
  write(entries: Entry[]): Extent[] {
    const { segment, sizes } = this;
    const extents = entries.map(({ summary, seq, extents: earlier, lines = [] }) => {
      const bytes = Buffer.from(`${lines.join('\n')}\n`);
      const offset = this.encoder.add({ summary, seq, continues: earlier.length > 0 }, bytes);
      return { segment, offset, length: bytes.length };
    });
    const { events, index } = this.encoder.take();
    appendFileSync(this.segments.eventsFile(segment), events, PRIVATE_FILE);
    appendFileSync(this.segments.indexFile(segment), index, PRIVATE_FILE);
    this.sizes = { events: sizes.events + events.length, index: sizes.index + Buffer.byteLength(index) };
    return extents;
  }
}
