import type { Summary } from '../model/summary.js';

/** A stretch of a history file that holds some of one execution's events. */
export interface Extent {
  segment: string;
  offset: number;
  length: number;
}

/** What the store holds of one execution. Only the store changes it. */
export interface HeldEntry {
  summary: Summary;
  /** When the console got it, by the console's own clock. The limits evict in this order. */
  arrivedAt: number;
  /** The sequence number of its start or, if it was read from the history, of an early event. */
  firstSeq: number;
  /** The sequence number of its latest event. */
  seq: number;
  /** Its earlier events, on disk. */
  extents: readonly Extent[];
  /** Its later events, which are not on disk. */
  lines: string[] | undefined;
  /** Its process went away, or dropped events, and nothing has come since. */
  isCutOff: boolean;
  /** Some of it came while the history was off, so no more of it is ever written. */
  isMemoryOnly: boolean;
}

/** An entry as the rest of the console sees it. */
export type Entry = Readonly<Omit<HeldEntry, 'lines'> & { lines: readonly string[] | undefined }>;

/** An execution, or a part of one, that is on disk. */
export type SavedEntry = Pick<Entry, 'summary' | 'arrivedAt' | 'seq' | 'extents'>;

export const sizeOf = (lines: readonly string[] = []): number => lines.reduce((sum, line) => sum + line.length, 0);

/** Zero for a line that has none. */
export const seqOf = (line: string): number => Number(/^\{"seq":(\d+)/.exec(line)?.[1] ?? 0);

/** The `N` of an execution that an observer named `INSTANCE-N`, and otherwise zero. */
export function numberOf(id: string, instance: string): number {
  if (id[instance.length] !== '-' || !id.startsWith(instance)) return 0;
  const number = Number(id.slice(instance.length + 1));
  return Number.isSafeInteger(number) && number > 0 ? number : 0;
}
