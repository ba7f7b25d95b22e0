import type {
  CallProtocol,
  EventBody,
  FlowStart,
  Outcome,
  Sighting,
  Site,
  StepKind,
} from '../../../observer/src/protocol/events.js';
import type { Patch, Value } from '../../../observer/src/protocol/values.js';
import type { ExecutionStatus, Status } from './status.js';

// Times are milliseconds from the start of the execution.

export interface Interval {
  start: number;
  end?: number;
  status: Status;
}

export interface Branch extends Interval, Outcome {
  index: number;
  name?: string;
}

/** A request to the outside, whose value is the response. Without a protocol, it is other work within an attempt. */
export interface Call extends Interval, Outcome {
  name: string;
  depth: number;
  branch?: number;
  number?: number;
  protocol?: CallProtocol;
  driver?: string;
  request?: Value;
  /** A dependency made it, whose own use is in the journal. */
  isBehindDeps?: boolean;
  /** The app's line that made it. */
  site?: Site;
  /** What it was called and what it held, if it was recorded as a span. */
  span?: { name: string; value?: Value };
}

export interface Attempt extends Interval, Outcome {
  number: number;
  /** How many of the execution's revisions came before this attempt. */
  revisionsBefore: number;
  /** Prose said that it would try again. */
  retry?: { maxAttempts: number; uncertain?: boolean };
  branches: Branch[];
  /** Queries, requests and the like. */
  calls?: Call[];
  /** How many calls the observer left out, past its limit. */
  droppedCalls?: number;
  logs: { time: number; level: string; parts: Value; branch?: number }[];
  /** How many lines the observer left out, past its limit. */
  droppedLogLines?: number;
  events: Extract<EventBody, { type: 'step.event' }>[];
  late?: Outcome & { time: number };
  /** The first exception that code of this attempt threw where nothing could catch it. */
  uncaught?: Value;
  notRun?: boolean;
}

export interface Step extends Interval {
  name: string;
  kind: StepKind;
  /** Its revisions start with those of its condition. */
  revisionsBefore: number;
  attempts: Attempt[];
  /** What its condition threw. It then has no attempt. */
  conditionError?: Value;
}

/** One sighting of changes to the state, or to the input. */
export interface Revision extends Patch, Sighting {
  /** The whole input, if that is what changed. */
  input?: Value;
  /** The keys whose values the app's `redact` function changed. */
  altered?: string[];
  /** The step that it is listed under. The state that an execution starts with has none. */
  step: number | undefined;
  /** It was found as that step was about to start. */
  isBeforeStep?: boolean;
  /** The latest attempt that had started, or -1. */
  latestAttempt: number;
}

export interface Execution extends Omit<FlowStart, 'type' | 'value' | 'ts'> {
  id: string;
  /** By the app's clock. */
  startedAt: number;
  /** The same, unless the store knows that the app's clock was wrong. Only this may be compared with the time of an edit. */
  ranAt: number;
  status: ExecutionStatus;
  /** To its end or, before that, to its latest event. */
  duration: number;
  /** As it was at the start. */
  input?: Value;
  ignoredInput?: Value;
  /** What it returned or threw, before any `map()`. */
  outcome: Outcome;
  mapped?: Outcome & { time: number };
  waits?: { start: number; end?: number; reason?: Value; answer?: Value }[];
  steps: Step[];
  /** Every attempt, by its number. */
  attempts: Attempt[];
  /** The state at any point is the fold of the revisions before it. */
  revisions: Revision[];
  /** State is incomplete once this many revisions have been applied. */
  incompleteFrom?: number;
  /** The caller's signal ended it. */
  isAborted?: boolean;
  /** What it asked of its dependencies, unchecked. */
  journal?: Value;
  /** Absent until its test has ended. */
  testPassed?: boolean;
  /** Its ending may be that of an overlapping execution. */
  uncertain?: boolean;
}

/** What was interrupted went on for some time after its last event, and nothing says how long. */
export function intervalDuration({ start, end, status }: Interval): number | undefined {
  return end === undefined || status === 'interrupted' ? undefined : end - start;
}

/** A step that was skipped, or whose condition threw, took no time of its own. */
export const stepDuration = (step: Step | undefined): number | undefined =>
  step?.attempts.length ? intervalDuration(step) : undefined;

export const retriesOf = (step: Step | undefined): number => Math.max(0, (step?.attempts.length ?? 0) - 1);

/** The error that a step ended with. */
export const errorOf = (step: Step | undefined): Value | undefined =>
  step?.attempts.length ? step.attempts.at(-1)?.error : step?.conditionError;

export const branchName = ({ name, index }: Pick<Branch, 'name' | 'index'>): string => name ?? `branch ${index + 1}`;
