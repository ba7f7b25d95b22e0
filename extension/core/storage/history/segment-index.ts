import { quietly } from '../../../../observer/src/shared/quietly.js';
import { NewerIndex, RowReader, type Row } from './rows.js';
import { readRange, type Segments } from './segments.js';

/** Follows one segment's index as it grows, and finds out whether it still tells all that the segment holds. */
export class SegmentIndex {
  /** It was written by a later release, and is left alone. */
  isNewer = false;
  private isDamaged = false;
  private offset = 0;
  private readonly reader: RowReader;

  constructor(
    private readonly segments: Segments,
    private readonly segment: string,
  ) {
    this.reader = new RowReader(segment);
  }

  /** The rows that have been added since the last call. */
  read(): Row[] {
    const rows: Row[] = [];
    if (this.isNewer || this.isDamaged) return rows;
    const bytes = quietly(() => readRange(this.segments.indexFile(this.segment), this.offset)) ?? Buffer.alloc(0);
    // A last line without its end is still being written, or its writer was killed.
    const whole = bytes.lastIndexOf('\n') + 1;
    this.offset += whole;
    try {
      for (const line of bytes.toString('utf8', 0, whole).split('\n').slice(0, -1)) {
        const row = this.reader.read(line);
        if (row) rows.push(row);
      }
    } catch (error) {
      if (error instanceof NewerIndex) this.isNewer = true;
      else this.isDamaged = true;
    }
    return rows;
  }

  /** Whether what has been read accounts for every whole line of the segment, as it was when it had this size. */
  isSound(size: number): boolean {
    const { covered } = this.reader;
    if (this.isNewer) return true;
    if (this.isDamaged) return false;
    if (size <= covered) return true;
    const rest = quietly(() => readRange(this.segments.eventsFile(this.segment), covered, size - covered));
    return !rest?.includes('\n');
  }

  /** Whether the file has become shorter than what was read from it. */
  isCutTo(size: number): boolean {
    return size < this.offset;
  }
}
