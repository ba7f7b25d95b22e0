// What an adapter for another runtime records with. The adapter may come from another copy of this package than the
// recorder does, so this is an interface of functions and plain data.
import type { Encoded } from '../values/encoded.js';
import type { EncodedOutcome, RecordedEvent, ScopedEvent } from './events.js';
import type { Layer } from './options.js';
import type { Recorder, StartFacts } from './recorder.js';
import type { OutcomeKind, Recording } from './recording.js';
import { currentScope, StepScope } from './scope.js';

export interface AttemptTracer {
  /** Flows that `work` executes, and lines that it logs, belong to this attempt. */
  run<T>(work: () => T): T;
  report(event: ScopedEvent, kind?: OutcomeKind, outcome?: unknown): void;
  log(level: string, parts: unknown[]): void;
  /** Begins an execution under this attempt, for a runtime whose nesting no async context shows. */
  beginChild(facts: StartFacts, input: unknown): ExecutionTracer;
  end(): void;
}

export interface ExecutionTracer {
  tracksState(): boolean;
  emit(event: RecordedEvent): void;
  encode(value: unknown): Encoded;
  outcome(kind: OutcomeKind, outcome: unknown): EncodedOutcome;
  /** Microseconds since the execution started. */
  elapsed(): number;
  beginAttempt(step: string): AttemptTracer;
  close(): void;
}

export interface Tracer {
  /** Whether an execution would go anywhere. */
  isHeard(): boolean;
  /** It is nested under the attempt that the running code belongs to. */
  begin(facts: StartFacts, input: unknown): ExecutionTracer;
}

type Begin = (facts: StartFacts, input: unknown, parent: StepScope | undefined) => ExecutionTracer;

function attemptTracer(scope: StepScope, begin: Begin): AttemptTracer {
  return {
    run: (work) => scope.run(work),
    report: (event, kind, outcome) => scope.report(event, kind, outcome),
    log: (level, parts) => scope.log(level, parts),
    beginChild: (facts, input) => begin(facts, input, scope),
    end: () => scope.end(),
  };
}

function executionTracer(recording: Recording, begin: Begin): ExecutionTracer {
  let calls = 0;
  return {
    tracksState: () => recording.state !== undefined,
    emit: (event) => recording.emit(event),
    encode: (value) => recording.encode(value),
    outcome: (kind, outcome) => recording.outcome(kind, outcome),
    elapsed: () => recording.timeOf(),
    beginAttempt(step) {
      recording.emit({ type: 'step.start', step });
      return attemptTracer(new StepScope(recording, calls++), begin);
    },
    close: () => recording.close(),
  };
}

export function createTracer(recorder: Recorder, layer: Layer, isStateless: boolean): Tracer {
  const layers = [layer];
  const begin: Begin = (facts, input, parent) =>
    executionTracer(recorder.begin({ facts, input, parent, layers, isStateless }), begin);
  recorder.prepare(layer);
  return {
    isHeard: () => recorder.isHeard(layers),
    begin: (facts, input) => begin(facts, input, currentScope()),
  };
}
