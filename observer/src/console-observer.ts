import { layerOf, type RecordingOptions } from './recording/options.js';
import type { OpenSink } from './recording/sink.js';
import { callHook, hooksCalling, type FlowHooks } from './runtimes/prose/hooks.js';
import { registry } from './setup.js';
import { EventStream } from './sinks/classic/event-stream.js';

export interface ConsoleObserverOptions extends RecordingOptions {
  /** How many executions `.events` keeps. Default 100. */
  maxExecutions?: number;
}

export interface ConsoleObserver<Input = unknown, Deps = unknown, State = unknown> extends Partial<
  FlowHooks<Input, Deps, State>
> {
  readonly events: EventStream;
}

const LARGE_STATE = 1e6;
const LARGE_STATE_WARNING =
  "prose-observer: a flow's state is over 1 MB, and stateCapture: 'full' copies it for every step. Use 'diff'.";

/** The way into a stream in full mode, which warns once of a large state. */
function fullStateSink(events: EventStream): OpenSink {
  let hasWarned = false;
  return (execution) => {
    const sink = events.openSink(execution, true);
    return {
      ...sink,
      take(event, t, asReturned) {
        sink.take(event, t, asReturned);
        if (hasWarned || event.type !== 'step.end' || execution.stateSize() < LARGE_STATE) return;
        hasWarned = true;
        console.warn(LARGE_STATE_WARNING);
      },
    };
  };
}

/** A Prose observer that any number of flows and overlapping executions can share. */
export class ConsoleObserverImpl<Input = unknown, Deps = unknown, State = unknown> implements ConsoleObserver<
  Input,
  Deps,
  State
> {
  readonly events: EventStream;
  // Fields, not methods, so that `{ ...observer, onStepError }` keeps the other hooks.
  declare onFlowStart: FlowHooks<Input, Deps, State>['onFlowStart'];
  declare onFlowComplete: FlowHooks<Input, Deps, State>['onFlowComplete'];
  declare onFlowError: FlowHooks<Input, Deps, State>['onFlowError'];
  declare onFlowBreak: FlowHooks<Input, Deps, State>['onFlowBreak'];
  declare onStepStart: FlowHooks<Input, Deps, State>['onStepStart'];
  declare onStepComplete: FlowHooks<Input, Deps, State>['onStepComplete'];
  declare onStepError: FlowHooks<Input, Deps, State>['onStepError'];
  declare onStepRetry: FlowHooks<Input, Deps, State>['onStepRetry'];
  declare onStepSkipped: FlowHooks<Input, Deps, State>['onStepSkipped'];

  constructor(options: ConsoleObserverOptions = {}) {
    const events = new EventStream(options.maxExecutions);
    const openSink: OpenSink =
      options.stateCapture === 'full' ? fullStateSink(events) : (execution) => events.openSink(execution, false);
    this.events = events;
    Object.assign(this, registry().observe(layerOf(options, true), openSink));
  }
}

export function consoleObserver<Input = unknown, Deps = unknown, State = unknown>(
  options?: ConsoleObserverOptions,
): ConsoleObserverImpl<Input, Deps, State> {
  return new ConsoleObserverImpl(options);
}

/** One observer that calls each of these in order. */
export function mergeObservers<Input = unknown, Deps = unknown, State = unknown>(
  ...observers: (object | undefined)[]
): FlowHooks<Input, Deps, State> {
  return hooksCalling((hook, args) => observers.forEach((observer) => callHook(observer, hook, args)));
}
