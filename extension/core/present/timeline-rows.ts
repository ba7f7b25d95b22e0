import { formatDuration, plural } from '../../../observer/src/protocol/display.js';
import {
  branchName,
  retriesOf,
  intervalDuration,
  stepDuration,
  type Attempt,
  type Branch,
  type Execution,
  type Interval,
  type Step,
} from '../model/execution.js';
import { DEEPEST_CHILD, failureOf, isRejectedRow, rowOfFailure } from '../model/failure.js';
import { rowKey, type RowRef } from '../model/row-ref.js';
import { listSteps, type ListedStep } from '../model/steps.js';
import { WARNING_TITLES } from '../model/warning-kinds.js';
import { getOrAdd } from '../support/maps.js';
import type { Traces } from '../workspace/traces.js';
import { callRows } from './call-rows.js';
import { failureRowName, stepNotes, warning, type Note } from './notes.js';
import type { Bar, TraceRow } from './trace-row.js';

interface Timeline {
  traces: Traces;
  origin: number;
  rows: TraceRow[];
}

/** A smaller lead is noise. `share` is of the group's time. */
const NOTABLE_LEAD = { ms: 2, share: 0.2 };

/** The branch that a completed group waited for well after all the others had ended. */
function slowestBranch({ branches, status, start }: Attempt): Branch | undefined {
  const [last, next] = branches.toSorted((a, b) => (b.end ?? 0) - (a.end ?? 0));
  if (status !== 'completed' || last?.end === undefined || next?.end === undefined) return undefined;
  return last.end - next.end >= Math.max(NOTABLE_LEAD.ms, NOTABLE_LEAD.share * (last.end - start)) ? last : undefined;
}

function droppedNotes({ attempts }: Step): Note[] {
  const lines = attempts.reduce((sum, { droppedLogLines = 0 }) => sum + droppedLogLines, 0);
  const calls = attempts.reduce((sum, { droppedCalls = 0 }) => sum + droppedCalls, 0);
  const texts = [lines > 0 && plural(lines, 'log line'), calls > 0 && plural(calls, 'more call')];
  return texts.flatMap((text) => (text ? [warning(`${text} not recorded`)] : []));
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

/** The rows of one execution, with those of the flows that it ran. */
class ExecutionRows {
  /** Its children, by the attempt and the branch that ran them. */
  private readonly children = new Map<string, Execution[]>();
  /** Milliseconds from the start of the timeline to its own. */
  private readonly offset: number;

  /** `ancestors` holds the ids of the executions that it is shown within. */
  constructor(
    private readonly timeline: Timeline,
    private readonly execution: Execution,
    private readonly ancestors: string[],
  ) {
    this.offset = execution.startedAt - timeline.origin;
  }

  add(depth: number): void {
    const { id, flow, status, duration, mapped, waits = [] } = this.execution;
    const end = status === 'running' ? undefined : duration;
    const firstRow = this.timeline.rows.length;
    const { notes } = this.addRow({ execution: id }, depth, 'flow', flow, { start: 0, end, status });
    for (const wait of waits)
      if (wait.end !== undefined) notes.push({ text: `waited ${formatDuration(wait.end - wait.start)}` });
    if (!this.findChildren()) notes.push({ text: 'open it to see the flows that it ran' });

    const steps = listSteps(this.execution, this.timeline.traces.definitionOf(id));
    for (const listed of steps) if (listed.status !== 'notReached') this.addStep(listed, depth + 1);
    this.addFailure(depth + 1);
    for (const listed of steps) if (listed.status === 'notReached') this.addStep(listed, depth + 1);
    this.markWarnings(firstRow);
    if (!mapped) return;
    const mapping: Interval = {
      start: duration,
      end: mapped.time,
      status: mapped.error === undefined ? 'completed' : 'failed',
    };
    this.addRow({ execution: id, part: 'map' }, depth + 1, 'map', 'map()', mapping);
  }

  /** A step's own notes word its warnings already, and lose their icon if it is muted. A call's row gets the title. */
  private markWarnings(firstRow: number): void {
    for (const { kind, row, isMuted } of this.timeline.traces.warningsOf(this.execution)) {
      const key = rowKey(row);
      const { notes = [] } = this.timeline.rows.find(({ ref }, at) => at >= firstRow && rowKey(ref) === key) ?? {};
      if (row.span !== undefined && !isMuted) notes.push(warning(WARNING_TITLES[kind]));
      for (const note of notes) if (note.kind === kind && isMuted) note.isWarning = false;
    }
  }

  /** Says whether they are all shown, which they are not past the deepest level. */
  private findChildren(): boolean {
    const { store } = this.timeline.traces;
    const ids = store.childrenOf(this.execution.id);
    if (this.ancestors.length >= DEEPEST_CHILD) return !ids.length;
    for (const id of ids) {
      // A file can claim that two executions ran each other.
      const child = id === this.execution.id || this.ancestors.includes(id) ? undefined : store.execution(id);
      if (child) getOrAdd(this.children, `${child.parent?.call}/${child.parent?.branch}`, () => []).push(child);
    }
    return true;
  }

  /** An error that no step's row shows gets a row of its own. */
  private addFailure(depth: number): void {
    const { execution } = this;
    const failure = failureOf(execution);
    const ref = failure && rowOfFailure(execution, failure);
    if (ref?.part !== 'failure') return;
    const moment: Interval = { start: execution.duration, end: execution.duration, status: 'failed' };
    this.addRow(ref, depth, 'failure', failureRowName(execution), moment).duration = undefined;
  }

  private addStep({ index, name, kind, status, step }: ListedStep, depth: number): void {
    const ref = { execution: this.execution.id, step: index };
    this.timeline.rows.push({
      ref,
      depth,
      kind,
      name,
      status,
      isRejected: isRejectedRow(this.execution, ref) || undefined,
      bars: step ? stepBars(step, this.offset) : [],
      duration: stepDuration(step),
      retries: retriesOf(step),
      notes: step ? [...stepNotes(this.execution, step), ...droppedNotes(step)] : [],
    });
    step?.attempts.forEach((attempt, position, attempts) => {
      const attemptRef = { ...ref, attempt: position };
      this.addContents(attemptRef, attempt, depth + 1);
      const slowest = slowestBranch(attempt);
      for (const branch of attempt.branches) {
        const branchRef = { ...attemptRef, branch: branch.index };
        const { notes } = this.addRow(branchRef, depth + 1, 'branch', branchName(branch), branch);
        if (attempts.length > 1) notes.push({ text: `attempt ${position + 1}` });
        if (branch === slowest) notes.push({ text: 'held the group up' });
        if ((branch.end ?? Infinity) > (attempt.end ?? Infinity)) notes.push(warning('outlived the group'));
        this.addContents(branchRef, attempt, depth + 2);
      }
    });
  }

  /** The calls and the child flows of an attempt, or of the branch that `ref` names. */
  private addContents(ref: RowRef, attempt: Attempt, depth: number): void {
    const rows = callRows(attempt, ref, depth, this.offset);
    const isRetried = (this.execution.steps[ref.step ?? -1]?.attempts.length ?? 0) > 1 && ref.branch === undefined;
    for (const row of rows) {
      if (isRetried && row.kind !== 'span' && row.depth === depth)
        row.notes.push({ text: `attempt ${(ref.attempt ?? 0) + 1}` });
      this.timeline.rows.push(row);
    }
    for (const child of this.children.get(`${attempt.number}/${ref.branch}`) ?? [])
      new ExecutionRows(this.timeline, child, [...this.ancestors, this.execution.id]).add(depth);
  }

  private addRow(ref: RowRef, depth: number, kind: TraceRow['kind'], name: string, span: Interval): TraceRow {
    const { start, end, status } = span;
    const bar: Bar = { kind: status, start: start + this.offset, end: end === undefined ? end : end + this.offset };
    const row: TraceRow = {
      ref,
      depth,
      kind,
      name,
      status,
      isRejected: isRejectedRow(this.execution, ref) || undefined,
      bars: [bar],
      duration: intervalDuration(span),
      retries: 0,
      notes: [],
    };
    this.timeline.rows.push(row);
    return row;
  }
}

/** An execution's rows, on a timeline that starts at `origin`, in epoch milliseconds. */
export function rowsOf(traces: Traces, execution: Execution, origin: number): TraceRow[] {
  const rows: TraceRow[] = [];
  new ExecutionRows({ traces, origin, rows }, execution, []).add(0);
  return rows;
}
