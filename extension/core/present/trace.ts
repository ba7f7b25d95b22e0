import { joined } from '../../../observer/src/protocol/display.js';
import type { Execution } from '../model/execution.js';
import { causeOf } from '../model/failure.js';
import type { RowRef } from '../model/row-ref.js';
import { briefOf, type ExecutionBrief, type Summary } from '../model/summary.js';
import { findExecution } from '../storage/lookups.js';
import type { ExecutionStore } from '../storage/store.js';
import type { ShownWarning, Traces } from '../workspace/traces.js';
import { executionNotes, warning, type Note } from './notes.js';
import { rowsOf } from './timeline-rows.js';
import type { TraceRow } from './trace-row.js';

const MOST_RELATED = 100;
const MOST_OF_A_RUN = 50;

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
  /** Its own, and those of the flows that it ran. */
  warnings: (ShownWarning & { flow: string })[];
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

/** Where the failure came from or, if the process died of an uncaught exception, the step that had started that code. */
function focusOf(traces: Traces, execution: Execution): RowRef {
  const crashed = execution.steps.findLastIndex(({ attempts }) => attempts.at(-1)?.uncaught !== undefined);
  const step = execution.status === 'interrupted' && crashed >= 0 ? crashed : undefined;
  return causeOf(execution, traces.childrenOf) ?? { execution: execution.id, step };
}

/** The executions with this one's correlation id, apart from reruns and from those that another of them ran. */
function relatedTo(store: ExecutionStore, { callerId, rerunOf }: Summary): Summary[] {
  if (callerId === undefined || rerunOf !== undefined) return [];
  const sharing = store
    .labelled(callerId)
    .filter((other) => other.callerId === callerId && other.rerunOf === undefined);
  return sharing.filter(({ parentId }) => parentId === undefined || store.summary(parentId)?.callerId !== callerId);
}

/** A brain that resumes in another process does so under no name, so only Prose's runs go by the flow too. */
function executionsOfRun(store: ExecutionStore, { runId, flow, runtime }: Execution): Summary[] {
  if (runId === undefined) return [];
  return store
    .labelled(runId)
    .filter((other) => other.runId === runId && (other.flow === flow || runtime !== undefined));
}

function warningsIn(traces: Traces, rows: TraceRow[]): Trace['warnings'] {
  return rows.flatMap(({ kind, ref }) => {
    const execution =
      kind === 'flow' && traces.store.summary(ref.execution)?.warnings && traces.store.execution(ref.execution);
    return execution ? traces.warningsOf(execution).map((each) => ({ ...each, flow: execution.flow })) : [];
  });
}

export function buildTrace(traces: Traces, wanted: string, withRelated?: boolean): Trace | undefined {
  const { store, directory } = traces;
  const id = findExecution(store, wanted)?.id ?? wanted;
  const [execution, summary] = [store.execution(id), store.summary(id)];
  if (!execution || !summary) return undefined;
  const related = relatedTo(store, summary);
  const roots = withRelated && related.length ? related.slice(-MOST_RELATED) : [summary];
  const origin = (roots[0] ?? summary).startedAt;
  const brief = briefOf(summary);
  const notes = executionNotes(execution, traces.definitionOf(id), brief.isReplay === true);
  if (withRelated && related.length > MOST_RELATED)
    notes.push({ text: `Only the newest ${MOST_RELATED} executions with this id are shown.` });
  const rows = roots.flatMap((root) => {
    const each = root === summary ? execution : store.execution(root.id);
    const own = each ? rowsOf(traces, each, origin) : [];
    const { name, pid } = root.process;
    if (roots.length > 1) own[0]?.notes.push({ text: joined([name, pid > 0 && `pid ${pid}`], ', ') });
    return own;
  });
  if (traces.muted.problem && summary.warnings) notes.push(warning(traces.muted.problem));
  const [parent, repeated] = [summary.parentId, summary.rerunOf].map((other) =>
    other === undefined ? other : store.summary(other),
  );
  return {
    brief,
    flowKey: directory.flowOf(summary)?.key ?? summary.flow,
    process: summary.process.name,
    elapsed: Math.max(execution.duration, Date.now() - origin),
    rows,
    focus: focusOf(traces, execution),
    notes,
    warnings: warningsIn(traces, rows),
    related: related.length,
    isPinned: traces.options.isRecording || !store.has(id) ? undefined : store.pinned.has(id),
    parent: parent && briefOf(parent),
    rerunOf: repeated && briefOf(repeated),
    isProse: execution.runtime === undefined,
    run: executionsOfRun(store, execution).slice(-MOST_OF_A_RUN).map(briefOf),
  };
}
