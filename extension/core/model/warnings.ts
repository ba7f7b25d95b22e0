// What is wrong in an execution that did not, for that reason, fail.
import { clip, formatDuration, plural } from '../../../observer/src/protocol/display.js';
import type { Attempt, Execution, Step } from './execution.js';
import { repeatedCallIn } from './repeated-call.js';
import type { RowRef } from './row-ref.js';
import { unsafeRetryIn } from './unsafe-retry.js';
import type { WarningKey, WarningKind } from './warning-kinds.js';

export interface Warning extends WarningKey {
  text: string;
  /** The row that shows the evidence. */
  row: RowRef;
}

type Finding = [kind: WarningKind, text: string, place: Partial<RowRef>];

function* findingsInAttempt(attempt: Attempt, position: number, which: string): Generator<Finding> {
  const { late, end = 0, notRun, events, calls } = attempt;
  const place = { attempt: position };
  // A handler that fails late has usually just obeyed its signal.
  if (late && late.error === undefined)
    yield [
      'late',
      `${which} finished ${formatDuration(late.time - end)} after Prose gave up on it, so its work was done all the same.`,
      place,
    ];
  if (notRun) yield ['no-transaction', 'Its handler never ran, because there is no deps.db.', place];
  const unpublished = events.find((event) => event.unpublished);
  if (unpublished) {
    const why = unpublished.unpublished === 'no-event-type' ? 'it has no eventType' : 'there is no deps.eventPublisher';
    yield ['unpublished', `An event for ${unpublished.channel} was not published, because ${why}.`, place];
  }
  const largest = repeatedCallIn(attempt);
  if (!largest || !calls) return;
  const [first = 0] = largest.positions;
  const count = `${attempt.droppedCalls ? 'at least ' : ''}${plural(largest.positions.length, 'time')}`;
  yield [
    'repeated-call',
    `It made the same call ${count}: ${clip(largest.shape, 120)}`,
    { ...place, branch: calls[first]?.branch, span: first, part: 'repeats' },
  ];
}

function* findingsInStep(execution: Execution, step: Step): Generator<Finding> {
  const { attempts } = step;
  const retry = unsafeRetryIn(execution, step);
  const call = retry && attempts[retry.attempt]?.calls?.[retry.call];
  if (retry && call) {
    const lack = retry.hasOtherKey ? 'another idempotency key' : 'no idempotency key';
    const sender = attempts.length > 1 ? `Attempt ${retry.attempt + 1}` : 'It';
    const text = `${sender} sent ${clip(call.name, 120)} again with ${lack}, so it may have been done twice.`;
    yield ['unsafe-retry', text, { attempt: retry.attempt, branch: call.branch, span: retry.call }];
  }
  for (const [position, attempt] of attempts.entries())
    yield* findingsInAttempt(attempt, position, attempts.length > 1 ? `Attempt ${position + 1}` : 'It');
}

/** Spares most steps of most executions any more work. */
const isPlain = ({ attempts }: Step): boolean =>
  attempts.every(({ late, notRun, events, calls }) => !late && !notRun && !events.length && !calls);

/** At most one of each kind for a step. */
export function warningsOf(execution: Execution): Warning[] {
  const { id, steps, ignoredInput } = execution;
  const warnings: Warning[] = [];
  if (ignoredInput !== undefined) {
    const text = 'The input that was passed was ignored, and the checkpoint’s was used.';
    warnings.push({ kind: 'ignored-input', text, row: { execution: id } });
  }
  steps.forEach((step, index) => {
    if (isPlain(step)) return;
    const kinds = new Set<WarningKind>();
    for (const [kind, text, place] of findingsInStep(execution, step))
      if (kinds.size < kinds.add(kind).size)
        warnings.push({ kind, step: step.name, text, row: { execution: id, step: index, ...place } });
  });
  return warnings;
}
