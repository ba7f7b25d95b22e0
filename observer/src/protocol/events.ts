import type { Patch, Value } from './values.js';

/** A place in the app's source, counted from 1. A step's site leaves out `file` when it is the flow's own. */
export interface Site {
  file?: string;
  line: number;
  column: number;
}

export const STEP_KINDS = ['step', 'validate', 'transaction', 'event', 'break', 'parallel'] as const;
export type StepKind = (typeof STEP_KINDS)[number];

export interface PlannedStep {
  name: string;
  kind: StepKind;
  site?: Site;
}

/** The attempt, and the parallel branch within it, that something happened in. */
export interface Scope {
  /** Counts the execution's `step.start` events from 0. */
  call: number;
  branch?: number;
}

/** The caller's own names for an execution. They come with the first event that knows them. */
export interface Labels {
  callerId?: string;
  runId?: string;
  resumed?: boolean;
}

export interface Outcome {
  value?: Value;
  error?: Value;
}

/** The options of `execute()` that can decide an outcome, with those of `errorHandling` among them. */
export interface RunOptions {
  timeout?: number;
  stepTimeout?: number;
  throwOnError?: boolean;
  throwOnMissingDatabase?: boolean;
  throwOnMissingEventPublisher?: boolean;
}

/** How the app had its values recorded. */
export interface CaptureFacts {
  redactKeys?: string[];
  exemptKeys?: string[];
  limits?: { maxDepth?: number; maxStringLength?: number; maxItems?: number; maxValueSize?: number };
  /** The classes that the app has readers for. */
  readClasses?: string[];
  hasRedact?: boolean;
}

export interface FlowStart extends Labels {
  type: 'flow.start';
  flow: string;
  /** Epoch milliseconds. Every `t` of the execution counts from here. */
  ts: number;
  /** The input. */
  value?: Value;
  /** The app's `redact` function changed the input. */
  altered?: boolean;
  stateOff?: boolean;
  plan?: PlannedStep[];
  site?: Site;
  parent?: Scope & { id: string };
  fromStore?: boolean;
  /** The execution that this one repeats, and the step that it starts at if that is not the first. */
  rerun?: { of: string; from?: string };
  /** What a step's condition changes or throws is marked as the condition's. */
  seesConditions?: boolean;
  /** Absent for Prose. */
  runtime?: string;
  /** It was read from spans, which tell nothing of logs, late results or published events. */
  isImported?: boolean;
  /** The test that was running, with its suites' names in front, and its file. Concurrent tests give only the file. */
  testName?: string;
  testFile?: string;
  /** Drivers of versions that the observer does not know, whose calls are therefore missing, as in `pg 9.0.0`. */
  unseenDrivers?: string;
  /** What calls were being recorded through, as in `http pg`. */
  drivers?: string;
  /** Absent where they are not known, as with only an observer. */
  options?: RunOptions;
  capture?: CaptureFacts;
}

export const TEST_NAME_SEPARATOR = ' › ';

export type CallProtocol = 'http' | 'sql' | 'redis';

/** `number` counts an attempt's calls from 0. `site` is the app's line that made the call, in the first event that knows it. */
export interface CallId extends Scope {
  number: number;
  site?: Site;
}

/** A request that a step makes to the outside. docs/protocol.md describes the values. */
export type CallEvent = CallId &
  (
    | {
        type: 'call.start';
        protocol: CallProtocol;
        driver: string;
        name: string;
        start?: number;
        value?: Value;
        isBehindDeps?: boolean;
      }
    /** What was learned after the start: the request with its body, or only the site. */
    | { type: 'call.sent'; value?: Value }
    /** With `isPartial`, the value is the response so far, and the call goes on. */
    | ({ type: 'call.end'; isPartial?: boolean } & Outcome)
  );

export type EndStatus = 'completed' | 'failed' | 'exited' | 'cancelled';

/** A completed flow leaves `value` out when its output is the final state. */
export interface FlowEnd extends Outcome {
  type: 'flow.end';
  status: EndStatus;
  step?: string;
  /** The position in the plan of the step whose condition threw. */
  condition?: number;
  /** The caller's signal had been aborted. */
  isAborted?: boolean;
  ms?: number;
  uncertain?: boolean;
}

/** When a change was found. */
export interface Sighting {
  /** `handler`: in place, during the attempt. `result`: merged from it. `between`: found when the next hook came. */
  by: 'handler' | 'result' | 'between';
  /** The next step's condition made it. */
  inCondition?: boolean;
}

export interface StateChange extends Patch, Sighting {
  type: 'state';
  /** The keys whose values the app's `redact` function changed. */
  altered?: string[];
}

export type EventBody =
  | FlowStart
  | FlowEnd
  | StateChange
  | CallEvent
  /** How many of the attempt's calls have been left out so far. */
  | ({ type: 'call.dropped'; dropped: number } & Scope)
  /** The value is a `Journal`. A later one replaces an earlier one. */
  | { type: 'journal'; value?: Value }
  /** The test that the execution ran in has ended. */
  | { type: 'test.end'; passed: boolean }
  | ({ type: 'step.start' | 'step.skip'; step: string } & Labels)
  | { type: 'step.end'; step: string; value?: Value; merged?: boolean; ms?: number }
  | { type: 'step.error'; step: string; error?: Value; ms?: number }
  | { type: 'step.retry'; step: string; attempt: number; maxAttempts: number; error?: Value; uncertain?: boolean }
  | ({ type: 'flow.output' } & Outcome)
  | { type: 'flow.ignoredInput'; value?: Value }
  /** The whole input, after something within it was changed in place. */
  | ({ type: 'flow.input'; value?: Value } & Sighting)
  /** A runtime that pauses has done so, or goes on. The value is what it waits for, or what came. */
  | { type: 'flow.wait' | 'flow.resume'; value?: Value }
  /** Work within an attempt, from `start` to `t`. `depth` counts the spans that it is within. */
  | ({ type: 'span'; name: string; start: number; depth?: number } & Scope & Outcome)
  | ({ type: 'branch.start'; name?: string } & Scope)
  | ({ type: 'branch.end' | 'step.late' } & Scope & Outcome)
  | ({ type: 'step.event'; channel: string; value?: Value; unpublished?: 'no-event-type' | 'no-publisher' } & Scope)
  | ({ type: 'step.notRun' } & Scope)
  /** Code that the attempt had started threw where nothing could catch it. */
  | ({ type: 'step.uncaught'; error?: Value } & Scope)
  /** A later branch threw at once, so nothing ever waited for this one, and how it ends is not seen. */
  | ({ type: 'branch.abandoned' } & Scope)
  /** `dropped` is on a line that only says how many of the attempt's lines have been left out so far. */
  | ({ type: 'log'; level: string; value?: Value; dropped?: number } & Scope)
  /** An event, or the state in one, was dropped or never seen. */
  | { type: 'withheld' };

export type ExecutionEvent = EventBody & {
  /** The execution, unique across processes. */
  id: string;
  /** Microseconds since the execution started, on a monotonic clock. */
  t: number;
};

/** One line on the socket or in a spool. `seq` counts a process instance's events from 1. */
export type WireEvent = ExecutionEvent & { seq: number };
