import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import type { Journal } from '../../../observer/src/protocol/journal.js';
import type { Attempt, Execution } from '../../core/model/execution.js';
import { foldEvents } from '../../core/model/fold.js';
import { journalOf } from '../../core/model/journal.js';
import { hasTimedOut } from '../../core/model/timeouts.js';

/** An execution as it was recorded, with the flows that its own code ran. */
export interface Recorded {
  execution: Execution;
  journal: Journal | undefined;
  children: Recorded[];
}

export function readRecordings(recordings: ExecutionEvent[][]): Recorded | undefined {
  const all = recordings
    .flatMap((events) => foldEvents(events) ?? [])
    .map((execution): Recorded => ({ execution, journal: journalOf(execution), children: [] }));
  const byId = new Map(all.map((recorded) => [recorded.execution.id, recorded]));
  for (const child of all.slice(1))
    if (!child.journal?.isBehindDeps) byId.get(child.execution.parent?.id ?? '')?.children.push(child);
  return all[0];
}

/** Prose, or the caller, gave up on it. */
export const wasCutShort = (execution: Execution, attempt: Attempt): boolean =>
  attempt.status === 'failed' &&
  (hasTimedOut(attempt) || (execution.isAborted === true && attempt === execution.attempts.at(-1)));
