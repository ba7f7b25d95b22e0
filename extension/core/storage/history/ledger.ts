import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ProcessInfo, Reach } from '../../../../observer/src/protocol/transport.js';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { numberOf } from '../entry.js';
import { furthest, Marks, type Mark } from './marks.js';

/** Among the cleared marks, this one's `seq` is the time of the Clear that made them. No instance has such a name. */
const CLEAR_TIME = '@time';

/** An observer numbers the events of a whole thread. A classic server has no pid, and its are numbered for each execution. */
export const hasThreadSeq = ({ pid }: ProcessInfo): boolean => pid > 0;

/** What a mark for this execution's events is filed under. A classic server's ids are the app's own, so they are hashed. */
const keyOf = (process: ProcessInfo, id: string): string =>
  hasThreadSeq(process) ? process.instance : `#${createHash('sha256').update(id).digest('base64url').slice(0, 16)}`;

/** A mark that covers an execution's events up to `seq`. */
export const markOf = (process: ProcessInfo, id: string, seq: number): Mark => [
  keyOf(process, id),
  { seq: Math.max(seq, 1), executions: numberOf(id, process.instance) },
];

export const covers = (marks: Marks, process: ProcessInfo, id: string, seq: number = 1): boolean =>
  Math.max(seq, 1) <= marks.get(keyOf(process, id)).seq;

/**
 * What a folder's history has done with each process's events so far. A live app sends its backlog again to every console that
 * connects, and the ledger tells what must not come back, what must not be written, and which gaps are no loss. It goes
 * by sequence numbers, since the app's clock may say anything. It holds none of the app's data.
 */
export class Ledger {
  /** They were written to the history, even if they have been evicted since. */
  readonly saved: Marks;
  /** How far the rows that have been read reach. A console that keeps no ledger may have skipped some below that. */
  readonly restored = new Marks(undefined);
  readonly cleared: Marks;
  /** They were taken in while the history was off. */
  readonly memoryOnly: Marks;
  private clearedAt = 0;

  /** Without a folder, nothing is written. */
  constructor(private readonly folder?: string) {
    this.saved = new Marks(folder && join(folder, 'saved.marks'));
    this.cleared = new Marks(folder && join(folder, 'cleared.marks'));
    this.memoryOnly = new Marks(folder && join(folder, 'memory-only.marks'));
  }

  /** The time of the last Clear, if a console made it that leaves no marks. */
  get unmarkedClear(): number | undefined {
    return this.clearedAt && this.clearedAt !== this.cleared.get(CLEAR_TIME).seq ? this.clearedAt : undefined;
  }

  /** How far an instance's events are accounted for. */
  reach(instance: string): Reach {
    return [this.saved, this.restored, this.cleared, this.memoryOnly]
      .map((marks) => marks.get(instance))
      .reduce(furthest);
  }

  /** The `cleared` file is written last, because other windows take it as the sign that the marks are there. */
  clear(marks: Mark[]): void {
    const time = Math.max(Date.now(), this.cleared.get(CLEAR_TIME).seq + 1);
    this.cleared.raise([...marks, [CLEAR_TIME, { seq: time, executions: 0 }]]);
    if (this.folder) writeFileSync(join(this.folder, 'cleared'), String(time), PRIVATE_FILE);
    this.clearedAt = time;
  }

  /**
   * Takes over the marks of a history whose executions are moving here, so that an app's backlog or spool brings nothing
   * back. What was cleared there counts as evicted here, which keeps it out and hides none of this history's own rows.
   */
  inherit(folder: string): void {
    const { saved, cleared, memoryOnly } = new Ledger(folder);
    this.saved.raise([...saved.readNew(), ...cleared.readNew()].filter(([key]) => key !== CLEAR_TIME));
    this.memoryOnly.raise(memoryOnly.readNew());
  }

  /** The time of a Clear that this console has not heard of before, if there is one. */
  takeNewClear(): number | undefined {
    const { folder } = this;
    const time = Number(folder && quietly(() => readFileSync(join(folder, 'cleared'), 'utf8')));
    if (!time || time === this.clearedAt) return undefined;
    this.clearedAt = time;
    this.cleared.load();
    return time;
  }
}
