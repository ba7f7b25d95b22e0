import { randomBytes } from 'node:crypto';
import { appendFileSync, closeSync, fstatSync, openSync, readdirSync, readSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { checkEvent } from '../../model/schemas.js';
import type { Entry, Extent } from '../entry.js';
import { HEADER, processLine } from '../files/format.js';
import { INDEX_HEADER, RowWriter, timeOfSegment } from './rows.js';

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

/** A history's files: pairs of a trace file and its index, named so that they sort by age. */
export class Segments {
  constructor(private readonly folder: string) {}

  eventsFile(segment: string): string {
    return join(this.folder, segment + EVENTS);
  }

  indexFile(segment: string): string {
    return join(this.folder, segment + INDEX);
  }

  /** Oldest first. */
  list(): string[] {
    return readdirSync(this.folder)
      .flatMap((name) => (name.endsWith(EVENTS) ? [name.slice(0, -EVENTS.length)] : []))
      .sort();
  }

  sizesOf(segment: string): SegmentSizes {
    const sizeOf = (file: string): number => statSync(file, { throwIfNoEntry: false })?.size ?? 0;
    return { events: sizeOf(this.eventsFile(segment)), index: sizeOf(this.indexFile(segment)) };
  }

  /** The events go first, because a segment without its index would be rebuilt. */
  delete(segment: string): void {
    for (const file of [this.eventsFile(segment), this.indexFile(segment)]) rmSync(file, { force: true });
  }

  /** The events in these extents, in order and without repeats. A damaged line costs only itself. */
  read(extents: readonly Extent[], onDamage: (file: string) => void): ExecutionEvent[] {
    const events: ExecutionEvent[] = [];
    let lastSeq = 0;
    for (const { segment, offset, length } of extents.toSorted(
      (a, b) => a.segment.localeCompare(b.segment) || a.offset - b.offset,
    )) {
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

/** Appends to one new segment. After a failed write it must not be used again, as its offsets are then unknown. */
export class SegmentWriter {
  readonly segment: string;
  sizes: SegmentSizes = { events: 0, index: 0 };
  private readonly rows = new RowWriter();
  private instance: string | undefined;

  constructor(private readonly segments: Segments) {
    // Later than the newest, even if the clock has gone back.
    const time = Math.max(Date.now(), timeOfSegment(segments.list().at(-1) ?? '') + 1);
    this.segment = `${String(time).padStart(14, '0')}-${randomBytes(3).toString('hex')}`;
  }

  /** Whether its files are as it left them. Someone may have deleted or cut one. */
  isIntact(): boolean {
    const { events, index } = this.segments.sizesOf(this.segment);
    return events === this.sizes.events && index === this.sizes.index;
  }

  /** Returns where each entry's lines went. Events go first, so that a row never points at nothing. */
  write(entries: Entry[]): Extent[] {
    const parts = this.sizes.events ? [] : [Buffer.from(HEADER)];
    let index = this.sizes.events ? '' : INDEX_HEADER;
    let offset = this.sizes.events || HEADER.length;
    const append = (text: string): number => {
      const { length } = parts[parts.push(Buffer.from(text)) - 1]!;
      offset += length;
      return length;
    };
    const extents = entries.map((entry) => {
      const { process } = entry.summary;
      if (process.instance !== this.instance) append(processLine(process));
      this.instance = process.instance;
      const extent = { segment: this.segment, offset, length: append(`${entry.lines!.join('\n')}\n`) };
      index += this.rows.lines({ summary: entry.summary, seq: entry.seq, continues: entry.extents.length > 0 }, extent);
      return extent;
    });
    appendFileSync(this.segments.eventsFile(this.segment), Buffer.concat(parts), PRIVATE_FILE);
    appendFileSync(this.segments.indexFile(this.segment), index, PRIVATE_FILE);
    this.sizes = { events: offset, index: this.sizes.index + Buffer.byteLength(index) };
    return extents;
  }
}
