// The one place where events become an execution.
import type { ExecutionEvent, FlowEnd, FlowStart, Labels } from '../../../observer/src/protocol/events.js';
import { isFields } from '../../../observer/src/protocol/values.js';
import { isBreakMarker, isBreakName } from './breaks.js';
import { areEqualAsJson } from './equality.js';
import type { Attempt, Execution, Revision, Interval, Step } from './execution.js';
import { addSpan, applyCallEvent, leaveCalls } from './fold-calls.js';
import type { Status } from './status.js';

export function beginExecution(event: ExecutionEvent & FlowStart, ranAt: number = event.ts): Execution {
  // Copied one by one, since an event may hold any field.
  return {
    id: event.id,
    flow: event.flow,
    callerId: event.callerId,
    runId: event.runId,
    resumed: event.resumed,
    altered: event.altered,
    stateOff: event.stateOff,
    plan: event.plan,
    site: event.site,
    parent: event.parent,
    fromStore: event.fromStore,
    rerun: event.rerun,
    runtime: event.runtime,
    isImported: event.isImported,
    seesConditions: event.seesConditions,
    testName: event.testName,
    testFile: event.testFile,
    unseenDrivers: event.unseenDrivers,
    drivers: event.drivers,
    options: event.options,
    capture: event.capture,
    startedAt: event.ts,
    ranAt,
    status: 'running',
    duration: 0,
    input: event.value,
    outcome: {},
    steps: [],
    attempts: [],
    revisions: [],
  };
}

function close(interval: Interval | undefined, status: Status, time: number): void {
  if (!interval) return;
  interval.status = status;
  interval.end = time;
}

function label(execution: Execution, { callerId, runId, resumed }: Labels): void {
  execution.callerId ??= callerId;
  execution.runId ??= runId;
  execution.resumed ??= resumed;
}

function revise(execution: Execution, changes: Omit<Revision, 'step' | 'latestAttempt'>): void {
  const { steps, attempts, revisions } = execution;
  // Completed in place: a spread of so many shapes was the dearest line of the intake.
  const revision = changes as Revision;
  revision.step = steps.length ? steps.length - 1 : undefined;
  revision.latestAttempt = attempts.length - 1;
  revisions.push(revision);
}

/**
 * Gives the step that is about to be added what was found changed since the last one ended, since a step's condition
 * runs in that gap. The state that a run was resumed with is found there too, and is no step's. Returns where they start.
 */
function claimRevisions({ steps, revisions, runtime, resumed, rerun }: Execution): number {
  const previous = steps.at(-1);
  const floor = (previous?.attempts.at(-1) ?? previous)?.revisionsBefore ?? 0;
  const mayBeCheckpoint = !previous && (resumed ?? rerun?.from !== undefined);
  let first = revisions.length;
  for (; first > floor && runtime === undefined; first--) {
    const revision = revisions[first - 1];
    if (revision?.by !== 'between' || revision.isBeforeStep || (mayBeCheckpoint && !revision.inCondition)) break;
    revision.step = steps.length;
    revision.isBeforeStep = true;
  }
  return first;
}

function addStep(execution: Execution, name: string, time: number): Step {
  const { steps, plan } = execution;
  const previous = steps.at(-1);
  // Its closing event was withheld or lost.
  if (previous?.status === 'running') closeOpenStep(previous, 'unknown', time);
  const planned = plan?.[steps.length]?.name === name ? plan[steps.length] : plan?.find((step) => step.name === name);
  const kind = planned?.kind ?? (isBreakName(name) ? 'break' : 'step');
  const step: Step = {
    name,
    kind,
    status: 'running',
    start: time,
    revisionsBefore: claimRevisions(execution),
    attempts: [],
  };
  steps.push(step);
  return step;
}

function closeOpenStep(step: Step, status: Status, time: number): void {
  const attempt = step.attempts.at(-1);
  if (attempt?.status === 'running') close(attempt, status, time);
  close(step, status, time);
}

function beginAttempt(execution: Execution, name: string, time: number): Step {
  const last = execution.steps.at(-1);
  // A failed step that starts again is being retried, even if the retry event went to an overlapping run.
  const step = last?.name === name && last.attempts.at(-1)?.status === 'failed' ? last : addStep(execution, name, time);
  const attempt: Attempt = {
    number: execution.attempts.length,
    status: 'running',
    start: time,
    revisionsBefore: execution.revisions.length,
    branches: [],
    logs: [],
    events: [],
  };
  step.status = 'running';
  step.end = undefined;
  step.attempts.push(attempt);
  execution.attempts.push(attempt);
  return step;
}

/** The step that a closing event is about, begun now if its start was withheld or lost. */
function currentStep(execution: Execution, name: string, time: number): Step {
  const last = execution.steps.at(-1);
  return last?.name === name && last.attempts.length ? last : beginAttempt(execution, name, time);
}

function endExecution(execution: Execution, event: FlowEnd, time: number): void {
  execution.status = event.status;
  execution.duration = time;
  execution.uncertain = event.uncertain;
  execution.isAborted = event.isAborted;
  execution.outcome = { value: event.value, error: event.error };
  const guarded = execution.plan?.[event.condition ?? -1];
  if (guarded) {
    const failed = addStep(execution, guarded.name, time);
    failed.conditionError = event.error;
    return close(failed, 'failed', time);
  }
  const step = execution.steps.at(-1);
  const attempt = step?.attempts.at(-1);
  if (!step || !attempt) return;
  if (event.status === 'exited' && step.name === event.step) {
    step.status = attempt.status = 'exited';
  } else if (step.status === 'running') {
    // A break condition that throws has no step error of its own.
    if (attempt.status === 'running') attempt.error = event.error;
    closeOpenStep(step, event.status === 'failed' || event.status === 'cancelled' ? event.status : 'unknown', time);
  }
}

/** A step that is open waits with its execution. */
function setWaiting(execution: Execution, isWaiting: boolean, time: number): void {
  const [from, to] = isWaiting ? (['running', 'waiting'] as const) : (['waiting', 'running'] as const);
  const step = execution.steps.at(-1);
  if (execution.status === from) Object.assign(execution, { status: to, duration: time });
  for (const interval of [step, step?.attempts.at(-1)])
    if (interval?.status === from) Object.assign(interval, { status: to, end: isWaiting ? time : undefined });
}

/** Each line that counts the dropped ones replaces the one before. */
function addLogLine(attempt: Attempt, event: ExecutionEvent & { type: 'log' }, time: number): void {
  if (typeof event.dropped === 'number') {
    if (attempt.droppedLogLines !== undefined) attempt.logs.pop();
    attempt.droppedLogLines = event.dropped;
  }
  attempt.logs.push({ time, level: event.level, parts: event.value ?? [], branch: event.branch });
}

export function applyEvent(execution: Execution, event: ExecutionEvent): void {
  const time = event.t / 1000;
  const scoped = 'call' in event ? execution.attempts[event.call] : undefined;
  // An ending that was a guess is undone by the next step.
  if (event.type === 'step.start' || event.type === 'step.skip') {
    if (execution.status !== 'running')
      Object.assign(execution, { status: 'running', outcome: {}, uncertain: undefined });
    label(execution, event);
  }
  if (execution.status === 'running') execution.duration = Math.max(execution.duration, time);

  switch (event.type) {
    case 'step.start':
      beginAttempt(execution, event.step, time);
      break;
    case 'step.skip':
      close(addStep(execution, event.step, time), 'skipped', time);
      break;
    case 'step.end':
    case 'step.error': {
      const step = currentStep(execution, event.step, time);
      const attempt = step.attempts.at(-1)!;
      const status = event.type === 'step.end' ? 'completed' : 'failed';
      close(attempt, status, time);
      close(step, status, time);
      if (event.type === 'step.error') {
        attempt.error = event.error ?? { $: 'undefined' };
        break;
      }
      if (step.kind !== 'break' || !isBreakMarker(event.value)) attempt.value = event.value;
      if (event.merged && isFields(event.value)) revise(execution, { by: 'result', set: event.value });
      break;
    }
    case 'step.retry': {
      const step = currentStep(execution, event.step, time);
      step.attempts.at(-1)!.retry = { maxAttempts: event.maxAttempts, uncertain: event.uncertain };
      step.status = 'running';
      step.end = undefined;
      break;
    }
    case 'state': {
      const { by, inCondition, set, unset, altered } = event;
      revise(execution, { by, inCondition, set, unset, altered });
      break;
    }
    case 'flow.input':
      revise(execution, { by: event.by, inCondition: event.inCondition, set: {}, input: event.value });
      break;
    case 'flow.end':
      endExecution(execution, event, time);
      leaveCalls(execution, 'unknown');
      break;
    case 'flow.output':
      execution.mapped = { value: event.value, error: event.error, time };
      if (event.error !== undefined) execution.status = 'failed';
      break;
    case 'flow.ignoredInput':
      // A checkpoint has usually been through JSON, which is no difference that the caller made.
      if (!areEqualAsJson(event.value, execution.input)) execution.ignoredInput = event.value;
      break;
    case 'flow.wait':
      (execution.waits ??= []).push({ start: time, reason: event.value });
      setWaiting(execution, true, time);
      break;
    case 'flow.resume':
      Object.assign(execution.waits?.at(-1) ?? {}, { end: time, answer: event.value });
      setWaiting(execution, false, time);
      break;
    case 'span':
      if (scoped) addSpan(execution, scoped, event, time);
      break;
    case 'call.start':
    case 'call.sent':
    case 'call.end':
      if (scoped) applyCallEvent(execution, scoped, event, time);
      break;
    case 'call.dropped':
      if (scoped) scoped.droppedCalls = event.dropped;
      break;
    case 'journal':
      execution.journal = event.value;
      break;
    case 'test.end':
      execution.testPassed = event.passed;
      break;
    case 'withheld':
      execution.incompleteFrom ??= execution.revisions.length;
      break;
    case 'branch.start':
      scoped?.branches.push({ index: event.branch ?? 0, name: event.name, status: 'running', start: time });
      break;
    case 'branch.end': {
      const branch = scoped?.branches.find((candidate) => candidate.index === event.branch);
      close(branch, event.error === undefined ? 'completed' : 'failed', time);
      if (branch) Object.assign(branch, { value: event.value, error: event.error });
      break;
    }
    case 'branch.abandoned':
      close(
        scoped?.branches.find((candidate) => candidate.index === event.branch),
        'unknown',
        time,
      );
      break;
    case 'step.late':
      if (scoped) scoped.late = { value: event.value, error: event.error, time };
      break;
    case 'step.event':
      scoped?.events.push(event);
      break;
    case 'step.notRun':
      if (scoped) scoped.notRun = true;
      break;
    case 'step.uncaught':
      if (scoped) scoped.uncaught ??= event.error;
      break;
    case 'log':
      if (scoped) addLogLine(scoped, event, time);
      break;
    case 'flow.start':
      break;
  }
}

/** Ends whatever was still going when its process went away. */
export function interrupt(execution: Execution): void {
  for (const branch of execution.attempts.flatMap((attempt) => attempt.branches)) {
    if (branch.status === 'running') close(branch, 'interrupted', Math.max(branch.start, execution.duration));
  }
  leaveCalls(execution, 'interrupted');
  if (execution.status !== 'running') return;
  execution.status = 'interrupted';
  const step = execution.steps.at(-1);
  if (step?.status === 'running') closeOpenStep(step, 'interrupted', execution.duration);
}

export function foldEvents(events: Iterable<ExecutionEvent>, ranAt?: number): Execution | undefined {
  let execution: Execution | undefined;
  for (const event of events) {
    if (execution) applyEvent(execution, event);
    else if (event.type === 'flow.start') execution = beginExecution(event, ranAt);
  }
  return execution;
}
