import type { EventBody, FlowStart, Outcome, StateChange, StepKind } from '../../../observer/src/protocol/events.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { ExecutionStatus, Status } from './status.js';

// Times are milliseconds from the start of the execution.

export const spanDuration = ({ start, end }: Span): number | undefined => (end === undefined ? undefined : end - start);

export const branchName = ({ name, index }: Pick<Branch, 'name' | 'index'>): string => name ?? `branch ${index + 1}`;

export interface Span {
  start: number;
  end?: number;
  status: Status;
}

export interface Branch extends Span, Outcome {
  index: number;
  name?: string;
}

export interface Work extends Span, Outcome {
  name: string;
  depth: number;
  branch?: number;
}

export interface Attempt extends Span, Outcome {
  call: number;
  /** How many of the execution's state changes came before this attempt. */
  changesBefore: number;
  /** Prose said that it would try again. */
  retry?: { maxAttempts: number; uncertain?: boolean };
  branches: Branch[];
  /** Queries, requests and the like. */
  spans?: Work[];
  logs: { time: number; level: string; parts: Value; branch?: number }[];
  /** How many lines the observer left out, past its limit. */
  droppedLogLines?: number;
  events: Extract<EventBody, { type: 'step.event' }>[];
  late?: Outcome & { time: number };
  /** The first exception that code of this attempt threw where nothing could catch it. */
  uncaught?: Value;
  notRun?: boolean;
}

export interface Step extends Span {
  name: string;
  kind: StepKind;
  changesBefore: number;
  attempts: Attempt[];
}

export interface Execution extends Omit<FlowStart, 'type' | 'value' | 'ts'> {
  id: string;
  startedAt: number;
  status: ExecutionStatus;
  /** To its end or, before that, to its latest event. */
  duration: number;
  input?: Value;
  ignoredInput?: Value;
  /** What it returned or threw, before any `map()`. */
  outcome: Outcome;
  mapped?: Outcome & { time: number };
  waits?: { start: number; end?: number; reason?: Value; answer?: Value }[];
  steps: Step[];
  /** Every attempt, by its call number. */
  calls: Attempt[];
  /** The state at any point is the fold of the changes before it. */
  changes: StateChange[];
  /** State is incomplete once this many changes have been applied. */
  incompleteFrom?: number;
  /** Its ending may be that of an overlapping execution. */
  uncertain?: boolean;
}
