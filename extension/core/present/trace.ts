import { formatDuration, plural } from '../../../observer/src/protocol/display.js';
import type { StepKind } from '../../../observer/src/protocol/events.js';
import {
  branchName,
  retriesOf,
  spanDuration,
  stepDuration,
  type Attempt,
  type Branch,
  type Execution,
  type Span,
  type Step,
} from '../model/execution.js';
import { causeOf, DEEPEST_CHILD, failureOf } from '../model/failure.js';
import type { RowRef } from '../model/row-ref.js';
import type { Status } from '../model/status.js';
import { listSteps } from '../model/steps.js';
import { briefOf, type ExecutionBrief } from '../model/summary.js';
import { getOrAdd } from '../support/maps.js';
import type { Traces } from '../workspace/traces.js';
import { executionNotes, failureRowName, stepNotes, warning, type Note } from './notes.js';
import { joined } from './written.js';

const MOST_RELATED = 100;

export interface Bar {
  start: number;
  /** Absent while it grows. */
  end?: number;
  /** `wait` is the pause before a retry, and `late` the time that a timed-out handler went on for. */
  kind: Status | 'wait' | 'late';
  attempt?: number;
}

export interface TraceRow {
  ref: RowRef;
  depth: number;
  kind: StepKind | 'flow' | 'branch' | 'span' | 'map' | 'failure';
  name: string;
  status: Status;
  /** Milliseconds from the start of the trace. */
  bars: Bar[];
  duration?: number;
  retries: number;
  notes: Note[];
}

export interface Trace {
  brief: ExecutionBrief;
  flowKey: string;
  process: string;
  /** Milliseconds since it started, by the host's clock, for bars that grow. */
  elapsed: number;
  rows: TraceRow[];
  /** The row to open on: where it failed, or else the execution itself. */
  focus: RowRef;
  notes: Note[];
  parent?: ExecutionBrief;
  rerunOf?: ExecutionBrief;
  /** Other runtimes' executions cannot be rerun, or made into tests. */
  isProse: boolean;
  /** Every execution of this durable run, oldest first. */
  run: ExecutionBrief[];
  /** How many executions, apart from those that others ran, have its correlation id. */
  related: number;
  /** Absent where nothing can be pinned. */
  isPinned?: boolean;
}

/** The branch that a completed group waited for longest. */
function slowestBranch({ branches, status }: Attempt): Branch | undefined {
  if (branches.length < 2 || status !== 'completed') return undefined;
  return branches.reduce((slowest, branch) =>
    (branch.end ?? Infinity) > (slowest.end ?? Infinity) ? branch : slowest,
  );
}

function droppedLinesNotes({ attempts }: Step): Note[] {
  const dropped = attempts.reduce((sum, { droppedLogLines = 0 }) => sum + droppedLogLines, 0);
  return dropped ? [warning(`${plural(dropped, 'log line')} not recorded`)] : [];
}

function stepBars(step: Step, offset: number): Bar[] {
  const bar = (kind: Bar['kind'], start: number, end: number | undefined, attempt?: number): Bar => ({
    kind,
    start: start + offset,
    end: end === undefined ? end : end + offset,
    attempt,
  });
  if (!step.attempts.length) return [bar(step.status, step.start, step.end)];
  return step.attempts.flatMap((attempt, index) => {
    const next = step.attempts[index + 1];
    const bars = [bar(attempt.status, attempt.start, attempt.end, index)];
    if (attempt.end !== undefined && (next ?? attempt.retry))
      bars.push(bar('wait', attempt.end, next?.start ?? step.end, index));
    if (attempt.end !== undefined && attempt.late) bars.push(bar('late', attempt.end, attempt.late.time, index));
    return bars;
  });
}

class TimelineBuilder {
  readonly rows: TraceRow[] = [];
  private readonly shown = new Set<string>();

  constructor(
    private readonly traces: Traces,
    private readonly origin: number,
  ) {}

  addExecution(execution: Execution, depth: number, nesting: number = 0): void {
    const { id, status, duration, mapped } = execution;
    const offset = execution.startedAt - this.origin;
    const end = status === 'running' ? undefined : duration;
    const definition = this.traces.definitionOf(id);
    this.shown.add(id);
    const own = this.add({ execution: id }, depth, 'flow', execution.flow, { start: 0, end, status }, offset);
    for (const wait of execution.waits ?? []) {
      if (wait.end !== undefined) own.notes.push({ text: `waited ${formatDuration(wait.end - wait.start)}` });
    }
    const children = new Map<string, Execution[]>();
    for (const childId of nesting < DEEPEST_CHILD ? this.traces.store.childrenOf(id) : []) {
      const child = this.shown.has(childId) ? undefined : this.traces.store.execution(childId);
      const place = `${child?.parent?.call}/${child?.parent?.branch}`;
      if (child) getOrAdd(children, place, () => []).push(child);
    }
    const addChildren = (call: number, branch: number | undefined, level: number): void =>
      children.get(`${call}/${branch}`)?.forEach((child) => this.addExecution(child, level, nesting + 1));

    const failure = failureOf(execution);
    let isFailureDue = failure?.where === 'outside' || failure?.where === 'afterAttempt';
    const addFailure = (): void => {
      if (isFailureDue)
        this.add(
          { execution: id, part: 'failure' },
          depth + 1,
          'failure',
          failureRowName(execution),
          { start: duration, end: duration, status: 'failed' },
          offset,
        ).duration = undefined;
      isFailureDue = false;
    };
    for (const { index, name, kind, status: stepStatus, step } of listSteps(execution, definition)) {
      const ref = { execution: id, step: index };
      if (stepStatus === 'notReached') addFailure();
      const row = this.add(ref, depth + 1, kind, name, stepStatus, offset);
      if (!step) continue;
      Object.assign(row, {
        bars: stepBars(step, offset),
        duration: stepDuration(step),
        retries: retriesOf(step),
        notes: [...stepNotes(execution, step), ...droppedLinesNotes(step)],
      });
      step.attempts.forEach((attempt, attemptIndex) => {
        const addWithin = (branch: number | undefined, level: number): void => {
          attempt.spans?.forEach((span, position) => {
            if (span.branch === branch)
              this.add(
                { ...ref, attempt: attemptIndex, branch, span: position },
                level + span.depth,
                'span',
                span.name,
                span,
                offset,
              );
          });
          addChildren(attempt.call, branch, level);
        };
        addWithin(undefined, depth + 2);
        const slowest = slowestBranch(attempt);
        for (const branch of attempt.branches) {
          const { notes } = this.add(
            { ...ref, attempt: attemptIndex, branch: branch.index },
            depth + 2,
            'branch',
            branchName(branch),
            branch,
            offset,
          );
          if (step.attempts.length > 1) notes.push({ text: `attempt ${attemptIndex + 1}` });
          if (branch === slowest) notes.push({ text: 'held the group up' });
          if (attempt.end !== undefined && (branch.end ?? Infinity) > attempt.end)
            notes.push(warning('outlived the group'));
          addWithin(branch.index, depth + 3);
        }
      });
    }
    addFailure();
    if (mapped)
      this.add(
        { execution: id, part: 'map' },
        depth + 1,
        'map',
        'map()',
        { start: duration, end: mapped.time, status: mapped.error === undefined ? 'completed' : 'failed' },
        offset,
      );
  }

  private add(
    ref: RowRef,
    depth: number,
    kind: TraceRow['kind'],
    name: string,
    span: Span | Status,
    offset: number,
  ): TraceRow {
    const row: TraceRow = {
      ref,
      depth,
      kind,
      name,
      status: typeof span === 'string' ? span : span.status,
      bars: [],
      retries: 0,
      notes: [],
    };
    if (typeof span !== 'string') {
      row.bars.push({
        kind: span.status,
        start: span.start + offset,
        end: span.end === undefined ? undefined : span.end + offset,
      });
      row.duration = spanDuration(span);
    }
    this.rows.push(row);
    return row;
  }
}

/** Where the failure came from or, if the process died of an uncaught exception, the step that had started that code. */
function focusOf(traces: Traces, execution: Execution): RowRef {
  const crashed = execution.steps.findLastIndex(({ attempts }) => attempts.at(-1)?.uncaught !== undefined);
  const step = execution.status === 'interrupted' && crashed >= 0 ? crashed : undefined;
  return causeOf(execution, traces.childrenOf) ?? { execution: execution.id, step };
}

export function buildTrace(traces: Traces, wanted: string, withRelated?: boolean): Trace | undefined {
  const { store, directory } = traces;
  const id = store.find(wanted)?.id ?? wanted;
  const [execution, summary] = [store.execution(id), store.summary(id)];
  if (!execution || !summary) return undefined;
  const { callerId } = summary;
  const sharing =
    callerId === undefined || summary.rerunOf !== undefined ? [] : store.where((other) => other.callerId === callerId);
  const related = sharing.filter(
    ({ parentId, rerunOf }) =>
      rerunOf === undefined && (parentId === undefined || store.summary(parentId)?.callerId !== callerId),
  );
  const roots = withRelated && related.length ? related.slice(-MOST_RELATED) : [summary];
  const origin = roots[0]!.startedAt;
  const builder = new TimelineBuilder(traces, origin);
  const notes = executionNotes(execution, traces.definitionOf(id));
  if (withRelated && related.length > MOST_RELATED)
    notes.push({ text: `Only the newest ${MOST_RELATED} executions with this id are shown.` });
  for (const root of roots) {
    const [first, each] = [builder.rows.length, root === summary ? execution : store.execution(root.id)];
    if (each) builder.addExecution(each, 0);
    if (roots.length > 1)
      builder.rows[first]?.notes.push({
        text: joined([root.process.name, root.process.pid > 0 && `pid ${root.process.pid}`], ', '),
      });
  }
  const [parent, repeated] = [summary.parentId, summary.rerunOf].map((other) =>
    other === undefined ? other : store.summary(other),
  );
  const run =
    summary.runId === undefined
      ? []
      : // A brain that resumes in another process does so under no name.
        store.where(
          (other) => other.runId === summary.runId && (other.flow === summary.flow || execution.runtime !== undefined),
        );
  return {
    brief: briefOf(summary),
    flowKey: directory.flowOf(summary)?.key ?? summary.flow,
    process: summary.process.name,
    elapsed: Math.max(execution.duration, Date.now() - origin),
    rows: builder.rows,
    focus: focusOf(traces, execution),
    notes,
    related: related.length,
    isPinned: traces.options.isRecording ? undefined : store.pinned.has(id),
    parent: parent && briefOf(parent),
    rerunOf: repeated && briefOf(repeated),
    isProse: execution.runtime === undefined,
    run: run.slice(-50).map(briefOf),
  };
}
