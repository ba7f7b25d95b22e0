import { errorText, formatDuration } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import { diffValues, type Change } from '../model/diff.js';
import { reportError, type ErrorReport } from '../model/errors.js';
import { branchName, spanDuration, type Attempt, type Execution } from '../model/execution.js';
import { failureOf } from '../model/failure.js';
import { changeRange, stateAfter } from '../model/fold.js';
import { logText } from '../model/logs.js';
import type { RowRef } from '../model/row-ref.js';
import { changesIn } from '../model/state-changes.js';
import type { Status } from '../model/status.js';
import { listSteps, wasPublished, type ListedStep } from '../model/steps.js';
import { unseenPaths, unseenText } from '../model/unseen.js';
import type { Traces } from '../workspace/traces.js';
import { warning, type Note } from './notes.js';

const MOST_CHANGES = 2000;

export interface Inspection {
  ref: RowRef;
  title: string;
  status: Status;
  duration?: number;
  notes: Note[];
  attempts: { status: Status; duration?: number }[];
  error?: ErrorReport;
  input?: Value;
  resultLabel: string;
  result?: Value;
  /** Absent when state was not captured. */
  state?: { changes: Change[]; moreChanges: number; full: Value };
  /** Values that only some steps have: published events, a late result, an ignored input. */
  extras: { label: string; value: Value; isWarning?: boolean }[];
  logs: { time: number; level: string; text: string }[];
}

type Details = Partial<Inspection> & Pick<Inspection, 'title' | 'status'>;

const UNPUBLISHED = { 'no-event-type': 'it has no eventType', 'no-publisher': 'there is no deps.eventPublisher' };

const ABSENT_STEP: Record<string, string | undefined> = {
  skipped: 'A condition was false.',
  notReached: 'The flow has not got this far.',
  doneEarlier: 'An earlier execution had already done it.',
};

function stateOf(execution: Execution, range: [number, number], isWhole?: boolean): Pick<Inspection, 'state'> {
  if (execution.stateOff) return {};
  const found = isWhole ? undefined : changesIn(execution, range);
  const full = found?.state ?? stateAfter(execution, range[1]);
  const changes = found?.changes ?? diffValues(stateAfter(execution, range[0]), full);
  return {
    state: { changes: changes.slice(0, MOST_CHANGES), moreChanges: Math.max(0, changes.length - MOST_CHANGES), full },
  };
}

function logsOf(attempt: Attempt, branch?: number): Inspection['logs'] {
  const lines = attempt.logs.filter((line) => branch === undefined || line.branch === branch);
  return lines.map(({ time, level, parts }) => ({ time, level, text: logText(parts) }));
}

function extrasOf(attempt: Attempt): Inspection['extras'] {
  const published = wasPublished(attempt);
  const extras: Inspection['extras'] = attempt.events.map((event) => {
    const why = event.unpublished
      ? `Not published to ${event.channel}: ${UNPUBLISHED[event.unpublished]}`
      : `Built for ${event.channel}, but the step did not complete`;
    const isPublished = published.includes(event);
    return {
      label: isPublished ? `Published to ${event.channel}` : why,
      value: event.value ?? null,
      isWarning: !isPublished,
    };
  });
  const { late, end = 0 } = attempt;
  if (!late) return extras;
  const label = `${late.error === undefined ? 'Late result' : 'Late error'}, ${formatDuration(late.time - end)} after Prose gave up on it`;
  return [{ label, value: late.error ?? late.value ?? null, isWarning: true }, ...extras];
}

function inspectExecution(execution: Execution, part: RowRef['part']): Details {
  const { flow, status, duration, outcome, mapped, ignoredInput, steps, changes, waits = [] } = execution;
  const failure = failureOf(execution);
  const error = failure && reportError(failure.error);
  const unchanged = stateOf(execution, [changes.length, changes.length]);
  if (part === 'map') {
    const hasThrown = mapped?.error !== undefined;
    return {
      title: 'map()',
      status: hasThrown ? 'failed' : 'completed',
      resultLabel: 'Output',
      result: mapped?.value,
      error: hasThrown ? reportError(mapped.error) : undefined,
      ...unchanged,
    };
  }
  if (part === 'failure') {
    const last = steps.at(-1);
    const when = !last
      ? 'before its first step'
      : last.attempts.at(-1)?.retry
        ? `while ${last.name} was waiting to retry`
        : `after ${last.name}`;
    const causes =
      execution.runtime === undefined
        ? ': this comes from a step’s condition, an abort, a timeout or the durability store'
        : '';
    const text = `The flow failed ${when}. No handler threw${causes}.`;
    return { title: 'Outside any step', status: 'failed', error, notes: [{ text }], ...unchanged };
  }
  const whole = stateOf(execution, [steps[0]?.changesBefore ?? 0, changes.length], true);
  return {
    title: flow,
    status,
    duration: status === 'running' ? undefined : duration,
    error,
    resultLabel: 'Output',
    result: mapped?.value ?? outcome.value ?? (status === 'completed' ? whole.state?.full : undefined),
    extras: [
      { label: 'Input that was passed, and ignored', value: ignoredInput, isWarning: true },
      ...waits.flatMap(({ reason, answer }) => [
        { label: 'Waited for', value: reason },
        { label: 'Resumed with', value: answer },
      ]),
    ].flatMap(({ value, ...extra }) => (value === undefined ? [] : [{ ...extra, value }])),
    ...whole,
  };
}

function inspectStep(execution: Execution, { index, name, status, step }: ListedStep, ref: RowRef): Details {
  const attemptIndex = step && Math.min(ref.attempt ?? Infinity, step.attempts.length - 1);
  const attempt = step?.attempts[attemptIndex!];
  if (!step || !attempt)
    return {
      title: name,
      status,
      notes: [{ text: ABSENT_STEP[status] ?? '' }],
      ...(step && stateOf(execution, changeRange(execution, index))),
    };

  const range = changeRange(execution, index, attemptIndex);
  const span = attempt.spans?.[ref.span ?? -1];
  if (span) {
    const error = span.error === undefined ? undefined : reportError(span.error);
    return {
      title: span.name,
      status: span.status,
      duration: spanDuration(span),
      error,
      resultLabel: 'Details',
      result: span.value,
      ...stateOf(execution, [range[0], range[0]]),
    };
  }
  const branch = attempt.branches.find((candidate) => candidate.index === ref.branch);
  const subject = branch ?? attempt;
  const error = subject.error === undefined && !branch ? attempt.uncaught : subject.error;
  const notes: Note[] = [];
  if (attempt.uncaught !== undefined)
    notes.push(
      warning(`Code that this step started threw where nothing could catch it: ${errorText(attempt.uncaught)}`),
    );
  if (attempt.notRun)
    notes.push(warning('The handler never ran: there is no deps.db, and throwOnMissingDatabase is false.'));
  if (branch) notes.push({ text: `A branch of ${name}. The state change is the whole group’s.` });
  if (range[1] >= (execution.incompleteFrom ?? Infinity))
    notes.push(warning('This state is incomplete: an earlier event was dropped or withheld.'));
  if (branch?.status === 'unknown')
    notes.push(warning('A later branch threw at once, so nothing waited for this one, and how it ended was not seen.'));
  const { state } = stateOf(execution, range);
  const unseen = state ? unseenPaths(state.full) : [];
  if (unseen.length) notes.push({ text: unseenText(unseen) });
  const hasPassed = step.kind === 'break' && attempt.status === 'completed';
  if (hasPassed) notes.push({ text: 'Its condition was false, so the flow went on.' });
  return {
    ref: { ...ref, attempt: attemptIndex },
    title: branch ? branchName(branch) : name,
    status: subject.status,
    duration: spanDuration(subject),
    notes,
    attempts: branch ? [] : step.attempts.map((each) => ({ status: each.status, duration: spanDuration(each) })),
    error: error === undefined ? undefined : reportError(error),
    resultLabel: attempt.status === 'exited' ? 'Returned' : 'Result',
    result: hasPassed ? undefined : subject.value,
    extras: branch ? [] : extrasOf(attempt),
    logs: logsOf(attempt, branch?.index),
    state,
  };
}

export function inspect(traces: Traces, ref: RowRef): Inspection | undefined {
  const execution = traces.store.execution(ref.execution);
  if (!execution) return undefined;
  const listed =
    ref.step === undefined
      ? undefined
      : listSteps(execution, traces.definitionOf(ref.execution)).find((step) => step.index === ref.step);
  const details = listed ? inspectStep(execution, listed, ref) : inspectExecution(execution, ref.part);
  return {
    ref,
    notes: [],
    attempts: [],
    input: execution.input,
    resultLabel: 'Result',
    extras: [],
    logs: [],
    ...details,
  };
}
