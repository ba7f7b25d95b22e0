// The nine events of `.events` and `/stream`, and the records made of them.

export interface SerializedError {
  name: string;
  message: string;
  stack?: string;
}

export interface StateDiff {
  added: Record<string, unknown>;
  removed: string[];
  changed: Record<string, { before: unknown; after: unknown }>;
}

export type StateCapture = { mode: 'diff'; diff: StateDiff } | { mode: 'full'; before: unknown; after: unknown };

export interface ObserverEventBase {
  /** The execution's own unique id. */
  correlationId: string;
  flowName: string;
  ts: number;
  /** The `correlationId` that the caller passed, once it is known. */
  callerId?: string;
  /** A durable run's id. */
  runId?: string;
  /** Hooks alone could not tell which of several overlapping executions this belongs to. */
  uncertain?: boolean;
  /** Only `redact` sees events with this field. It names the richer event that is being shown in this shape. */
  detail?: string;
  /** Only `redact` sees this too. It holds the event's other texts, such as a branch's `name` or an event's `channel`. */
  texts?: Record<string, unknown>;
}

interface ErrorEvent extends ObserverEventBase {
  error: SerializedError;
  /** The error's cause and its own fields. */
  errorDetails?: Record<string, unknown>;
}

export interface FlowStartEvent extends ObserverEventBase {
  type: 'flow.start';
  input: unknown;
}

export interface FlowCompleteEvent extends ObserverEventBase {
  type: 'flow.complete';
  output: unknown;
  durationMs: number;
}

export interface FlowErrorEvent extends ErrorEvent {
  type: 'flow.error';
  durationMs: number;
}

export interface FlowBreakEvent extends ObserverEventBase {
  type: 'flow.break';
  stepName: string;
  returnValue: unknown;
  durationMs: number;
}

export interface StepStartEvent extends ObserverEventBase {
  type: 'step.start';
  stepName: string;
}

export interface StepSkippedEvent extends ObserverEventBase {
  type: 'step.skipped';
  stepName: string;
}

export interface StepCompleteEvent extends ObserverEventBase {
  type: 'step.complete';
  stepName: string;
  result: unknown;
  durationMs: number;
  state?: StateCapture;
}

export interface StepErrorEvent extends ErrorEvent {
  type: 'step.error';
  stepName: string;
  durationMs: number;
}

export interface StepRetryEvent extends ErrorEvent {
  type: 'step.retry';
  stepName: string;
  attempt: number;
  maxAttempts: number;
}

export type ObserverEvent =
  | FlowStartEvent
  | FlowCompleteEvent
  | FlowErrorEvent
  | FlowBreakEvent
  | StepStartEvent
  | StepSkippedEvent
  | StepCompleteEvent
  | StepErrorEvent
  | StepRetryEvent;

export type ObserverEventType = ObserverEvent['type'];

export type EventSubscriber = (event: ObserverEvent) => void;

export type StateCaptureMode = 'diff' | 'full' | 'off';

export type ExecutionStatus = 'running' | 'completed' | 'failed' | 'broken';

export interface ExecutionSummary {
  correlationId: string;
  flowName: string;
  startedAt: number;
  endedAt?: number;
  durationMs?: number;
  status: ExecutionStatus;
  callerId?: string;
  /** How many of its events were let go, because together they were too large to keep. */
  droppedEvents?: number;
}

export interface ExecutionRecord extends ExecutionSummary {
  events: ObserverEvent[];
}

export interface PerStepAggregate {
  stepName: string;
  runs: number;
  p50: number;
  p95: number;
  errorRate: number;
  retryRate: number;
}

export interface FlowAggregate {
  flowName: string;
  runs: number;
  p50: number;
  p95: number;
  errorRate: number;
  perStep: PerStepAggregate[];
}

export interface StartedServer {
  url: string;
  port: number;
  host: string;
  close(): Promise<void>;
}
