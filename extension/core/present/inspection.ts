import { errorText } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import { diffValues } from '../model/diff.js';
import { reportError, type ErrorReport } from '../model/errors.js';
import {
  branchName,
  intervalDuration,
  type Attempt,
  type Branch,
  type Execution,
  type Step,
} from '../model/execution.js';
import { failureOf, isRejectedRow } from '../model/failure.js';
import { outputOf } from '../model/output.js';
import type { RowRef } from '../model/row-ref.js';
import { changesIn } from '../model/state-changes.js';
import { inputAfter, revisionRange, stateAfter, type Range } from '../model/state.js';
import { durationOf, type Status } from '../model/status.js';
import { listSteps, type ListedStep, type WrittenFlow } from '../model/steps.js';
import { unseenPaths, unseenText } from '../model/unseen.js';
import type { Traces } from '../workspace/traces.js';
import { inspectCall } from './call-inspection.js';
import type { CallDetails } from './calls.js';
import { shownChange, type ShownChange } from './change-text.js';
import { executionExtras, extrasOf, logsOf, type Extra, type LogLine } from './extras.js';
import { failureRowName, warning, type Note } from './notes.js';

const MOST_CHANGES = 2000;

export interface Inspection {
  ref: RowRef;
  title: string;
  status: Status;
  isRejected?: boolean;
  duration?: number;
  notes: Note[];
  attempts: { status: Status; duration?: number }[];
  error?: ErrorReport;
  /** As this row got it. */
  input?: Value;
  resultLabel: string;
  result?: Value;
  /** Absent when state was not captured. `range` is the revisions that the changes are of. */
  state?: { changes: ShownChange[]; moreChanges: number; full: Value; range: Range };
  extras: Extra[];
  logs: LogLine[];
  /** A call's row shows this in place of the input, the result and the state. */
  call?: CallDetails;
}

type Details = Partial<Inspection> & Pick<Inspection, 'title' | 'status'>;
type Values = Pick<Inspection, 'input' | 'state'>;

const ABSENT_STEP: Partial<Record<Status, string>> = {
  skipped: 'Its condition was false.',
  failed: 'Its condition threw, so its handler never ran.',
  notReached: 'The flow has not got this far.',
  doneEarlier: 'An earlier execution had already done it.',
};

const UNSEEN_OUTPUT = {
  surely: 'The output was not seen: this flow has a map(), which an observer is not told of.',
  maybe: 'This is the output unless the flow has a map(), which an observer is not told of.',
};

const reportOf = (error: Value | undefined): ErrorReport | undefined =>
  error === undefined ? undefined : reportError(error);

function stateWith(changes: ShownChange[], full: Value, range: Range): Inspection['state'] {
  return {
    changes: changes.slice(0, MOST_CHANGES),
    moreChanges: Math.max(0, changes.length - MOST_CHANGES),
    full,
    range,
  };
}

function valuesIn(execution: Execution, range: Range): Values {
  const input = inputAfter(execution, range[0]);
  if (execution.stateOff) return { input };
  const { changes, state } = changesIn(execution, range);
  const shown = changes.map((change) => shownChange(execution, change));
  return { input, state: stateWith(shown, state, range) };
}

/** From the start to the end, with nothing of what lay between. */
function netValues(execution: Execution): Values {
  const { input, stateOff, steps, revisions } = execution;
  if (stateOff) return { input };
  const range: Range = [steps[0]?.revisionsBefore ?? 0, revisions.length];
  const full = stateAfter(execution, range[1]);
  const changes = [
    ...diffValues(input, inputAfter(execution, range[1]), 'input').map((change) => ({ ...change, isInput: true })),
    ...diffValues(stateAfter(execution, range[0]), full),
  ].map((change) => ({ ...change, revision: change.kind === 'removed' ? range[0] : range[1] - 1 }));
  return { input, state: stateWith(changes, full, range) };
}

function failureNote({ steps, runtime }: Execution, isAfterAttempt: boolean): string {
  const last = steps.at(-1);
  if (isAfterAttempt && last?.attempts.at(-1)?.retry)
    return `The flow was stopped while ${last.name} was waiting to retry.`;
  if (isAfterAttempt) return `${last?.name} had failed with another error, and this one took its place.`;
  const when = last ? `after ${last.name}` : 'before its first step';
  const causes =
    runtime === undefined ? ': this comes from an abort, a timeout, the durability store or a condition' : '';
  return `The flow failed ${when}. No handler threw${causes}.`;
}

function inspectExecution(execution: Execution, written: WrittenFlow | undefined, part: RowRef['part']): Details {
  const { flow, status, mapped, revisions } = execution;
  const failure = failureOf(execution);
  const atTheEnd = (): Values => valuesIn(execution, [revisions.length, revisions.length]);
  if (part === 'map') {
    const error = reportOf(mapped?.error);
    const mapStatus = error ? 'failed' : 'completed';
    return { title: 'map()', status: mapStatus, resultLabel: 'Output', result: mapped?.value, error, ...atTheEnd() };
  }
  if (part === 'failure') {
    const notes = [{ text: failureNote(execution, failure?.where === 'afterAttempt') }];
    return {
      title: failureRowName(execution),
      status: 'failed',
      error: reportOf(failure?.error),
      notes,
      ...atTheEnd(),
    };
  }
  const output = outputOf(execution, written);
  const remedy = 'Prose: Run with Console records it.';
  return {
    title: flow,
    status,
    duration: durationOf(execution),
    notes: output?.isUnseen ? [{ text: `${UNSEEN_OUTPUT[output.isUnseen]} ${remedy}` }] : [],
    error: failure && reportError(failure.error),
    resultLabel: output?.isUnseen ? 'Final state' : 'Output',
    result: output?.value,
    extras: executionExtras(execution),
    ...netValues(execution),
  };
}

function attemptNotes(
  execution: Execution,
  step: Step,
  attempt: Attempt,
  branch: Branch | undefined,
  values: Values,
): Note[] {
  const { full, range: [, end] = [] } = values.state ?? {};
  const unseen = unseenPaths(full);
  const notes = [
    attempt.uncaught !== undefined &&
      warning(`Code that this step started threw where nothing could catch it: ${errorText(attempt.uncaught)}`),
    attempt.notRun && warning('The handler never ran: there is no deps.db, and throwOnMissingDatabase is false.'),
    branch && { text: `A branch of ${step.name}. The state change is the whole group’s.` },
    (end ?? -1) >= (execution.incompleteFrom ?? Infinity) &&
      warning('This state is incomplete: an earlier event was dropped or withheld.'),
    branch?.status === 'unknown' &&
      warning('A later branch threw at once, so nothing waited for this one, and how it ended was not seen.'),
    unseen.length > 0 && { text: unseenText(unseen) },
    step.kind === 'break' &&
      attempt.status === 'completed' && { text: 'Its condition was false, so the flow went on.' },
  ];
  return notes.filter((note) => typeof note === 'object');
}

function inspectStep(execution: Execution, { index, name, status, step }: ListedStep, ref: RowRef): Details {
  const attemptIndex = Math.min(ref.attempt ?? Infinity, (step?.attempts.length ?? 0) - 1);
  const attempt = step?.attempts[attemptIndex];
  if (!step || !attempt)
    return {
      title: name,
      status,
      notes: [{ text: ABSENT_STEP[status] ?? '' }],
      error: reportOf(step?.conditionError),
      ...(step && valuesIn(execution, revisionRange(execution, index))),
    };

  const span = attempt.calls?.[ref.span ?? -1];
  if (span)
    return {
      ...inspectCall(attempt, span, ref),
      error: ref.part ? undefined : reportOf(span.error),
      resultLabel: 'Details',
      ...(!span.protocol && {
        result: span.value,
        ...valuesIn(execution, [attempt.revisionsBefore, attempt.revisionsBefore]),
      }),
    };
  // Until an attempt is chosen, the changes are those of all the attempts, and of the condition.
  const values = valuesIn(
    execution,
    revisionRange(execution, index, ref.attempt === undefined ? undefined : attemptIndex),
  );
  const branch = attempt.branches.find((candidate) => candidate.index === ref.branch);
  const subject = branch ?? attempt;
  return {
    ref: { ...ref, attempt: attemptIndex },
    title: branch ? branchName(branch) : name,
    status: subject.status,
    duration: intervalDuration(subject),
    notes: attemptNotes(execution, step, attempt, branch, values),
    attempts: branch ? [] : step.attempts.map((each) => ({ status: each.status, duration: intervalDuration(each) })),
    error: reportOf(subject.error === undefined && !branch ? attempt.uncaught : subject.error),
    resultLabel: attempt.status === 'exited' ? 'Returned' : 'Result',
    result: subject.value,
    extras: branch ? [] : extrasOf(attempt),
    logs: logsOf(attempt, branch?.index),
    ...values,
  };
}

export function inspect(traces: Traces, ref: RowRef): Inspection | undefined {
  const execution = traces.store.execution(ref.execution);
  if (!execution) return undefined;
  const written = traces.definitionOf(ref.execution);
  const listed =
    ref.step === undefined ? undefined : listSteps(execution, written).find(({ index }) => index === ref.step);
  return {
    ref,
    isRejected: isRejectedRow(execution, ref) || undefined,
    notes: [],
    attempts: [],
    input: execution.input,
    resultLabel: 'Result',
    extras: [],
    logs: [],
    ...(listed ? inspectStep(execution, listed, ref) : inspectExecution(execution, written, ref.part)),
  };
}
