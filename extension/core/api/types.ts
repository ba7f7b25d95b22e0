// Everything that passes between the panel and its host. Types only, apart from the words for each status.
import type { StepKind } from '../../../observer/src/protocol/events.js';
import type { Value } from '../../../observer/src/protocol/values.js';

export type * from './types-explain.js';
export type * from './types-graph.js';
export type * from './types-messages.js';

export type ExecutionStatus = 'running' | 'completed' | 'failed' | 'exited' | 'waiting' | 'cancelled' | 'interrupted';
export type Status = ExecutionStatus | 'skipped' | 'notReached' | 'doneEarlier' | 'unknown';

export const STATUS_WORDS: Record<Status, string> = {
  running: 'running',
  completed: 'completed',
  failed: 'failed',
  exited: 'exited early',
  waiting: 'waiting',
  cancelled: 'cancelled',
  interrupted: 'interrupted',
  skipped: 'skipped',
  notReached: 'not reached',
  doneEarlier: 'done earlier',
  unknown: 'outcome unknown',
};

/** Codicon names. Each status has a shape of its own, so that colour is never the only signal. */
export const STATUS_ICONS: Record<Status, string> = {
  running: 'sync',
  completed: 'check',
  failed: 'error',
  exited: 'debug-step-out',
  waiting: 'debug-pause',
  cancelled: 'circle-slash',
  interrupted: 'debug-disconnect',
  skipped: 'debug-step-over',
  notReached: 'circle-large',
  doneEarlier: 'history',
  unknown: 'question',
};

export const KIND_ICONS: Record<StepKind | 'unknown', string> = {
  step: 'circle-small-filled',
  validate: 'shield',
  transaction: 'database',
  event: 'broadcast',
  break: 'debug-step-out',
  parallel: 'type-hierarchy-sub',
  unknown: 'question',
};

/** A place in a file on this machine, counted from 1. */
export interface Location {
  file: string;
  line: number;
  column: number;
}

export interface ExecutionBrief {
  id: string;
  flow: string;
  status: ExecutionStatus;
  startedAt: number;
  /** Milliseconds. For an execution that has not ended, up to its latest event. */
  duration: number;
  callerId?: string;
  runId?: string;
  /** The step and the error, in one line. */
  failure?: string;
  /** A test runner made it. */
  isTest?: boolean;
  /** It failed because a `ValidationError` refused its input. */
  isRejected?: boolean;
  isRerun?: boolean;
}

/** One row of a timeline: an execution, one of its steps, or a part of that. */
export interface RowRef {
  execution: string;
  step?: number;
  attempt?: number;
  branch?: number;
  /** Work within an attempt that is no step, such as a query or a tool call. */
  span?: number;
  part?: 'map' | 'failure';
}

export const rowKey = ({ execution, step, attempt, branch, span, part }: RowRef): string =>
  [execution, step, (branch ?? span) === undefined ? undefined : [attempt, branch, span].join('.'), part].join('/');

export interface Bar {
  start: number;
  /** Absent while it grows. */
  end?: number;
  /** `wait` is the pause before a retry, and `late` the time that a timed-out handler went on for. */
  kind: Status | 'wait' | 'late';
  attempt?: number;
}

export interface Note {
  text: string;
  isWarning?: boolean;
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

export interface Change {
  path: string;
  kind: 'added' | 'removed' | 'changed';
  before?: Value;
  after?: Value;
  /** The handler changed the state's own objects, and did not return this. */
  inPlace?: boolean;
}

export interface Frame {
  name: string;
  location?: Location;
  /** The location as the stack gave it. */
  text: string;
  isLibrary: boolean;
}

export interface ErrorReport {
  name: string;
  message: string;
  frames: Frame[];
  issues: { field: string; message: string; value?: Value }[];
  /** What the other side said, where the message leaves that out: a response's body, or a database's detail. */
  explanations: { label: string; text: string }[];
  fields?: Value;
  causes: ErrorReport[];
}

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

export interface Stats {
  runs: number;
  p50: number;
  p95: number;
  /** Faults only. */
  errorRate: number;
  retryRate: number;
  /** Runs whose input a `ValidationError` refused. */
  rejections: number;
}

export interface FlowBrief extends Stats {
  key: string;
  name: string;
  /** Tells flows of one name apart. */
  where?: string;
  failures: number;
  /** Runs by a test runner, which are in none of the other figures. */
  testRuns: number;
}

export interface StepReport extends Stats {
  name: string;
  skips: number;
  exits: number;
  /** Milliseconds, over all its runs. */
  totalTime: number;
}

export interface FlowReport {
  flow: FlowBrief;
  steps: StepReport[];
  failures: FailureGroup[];
  /** The newest executions, newest first. */
  latest: ExecutionBrief[];
}

export interface ProcessBrief {
  instance: string;
  name: string;
  detail: string;
  command: string;
}

export interface Notice {
  id: string;
  title: string;
  detail: string;
  /** Lines to paste. */
  snippet?: string;
}

export interface Overview {
  flows: FlowBrief[];
  latest: ExecutionBrief[];
  processes: ProcessBrief[];
  notices: Notice[];
  actions: HostAction[];
  /** The name of the trace file, where one is being shown. */
  file?: string;
  isLoading: boolean;
}

export interface FeedRow {
  /** Counts rows from 1. */
  n: number;
  time: number;
  type: string;
  status?: Status;
  execution?: string;
  flow: string;
  step?: string;
  callerId?: string;
  text: string;
}

export type SourceTarget = { row: RowRef } | { flowKey: string; step?: string; branch?: number } | { frame: Location };

/** What debugging a handler, quoting it and testing it need to know. */
export interface HandlerFacts {
  /** Its first statement. */
  entry: Location;
  lastLine: number;
  /** As its own file exports it. */
  exportName?: string;
  /** How the flow's input is reached from its first statement. */
  inputExpression?: string;
}

/** `caveat` says why this is only near what was asked for. */
export type Located =
  { location: Location; label: string; caveat?: string; handler?: HandlerFacts } | { problem: string };

/** A host that has no editor shows the lines in the page. */
export interface Excerpt {
  location: Location;
  label: string;
  firstLine: number;
  lines: string[];
}

export type HostAction = 'run' | 'terminal' | RowAction;
export type RowAction = 'rerun' | 'rerunEdited' | 'rerunFrom' | 'debugFrom' | 'breakOn' | 'createTest';

export interface FailureGroup {
  step?: string;
  cause: string;
  isRejection: boolean;
  count: number;
  firstSeen: number;
  lastSeen: number;
  /** The newest of them. */
  execution: string;
}
