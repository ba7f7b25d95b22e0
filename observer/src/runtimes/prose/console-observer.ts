import type { EventStream } from '../../sinks/classic/event-stream.js';
import { Attribution } from './attribution.js';
import { callHook, hooksCalling, type FlowHooks, type HookContext, type HookName } from './hooks.js';
import { Recorder, type ConsoleObserverOptions } from '../../recording/recorder.js';
import { shared } from '../../recording/registry.js';

/** A Prose observer that any number of flows and overlapping executions can share. */
export class ConsoleObserverImpl implements FlowHooks {
  readonly events: EventStream;
  readonly #recorder: Recorder;
  readonly #attribution: Attribution;

  constructor(options: ConsoleObserverOptions = {}) {
    const recorder = (this.#recorder = new Recorder(options));
    this.events = recorder.events;
    this.#attribution = new Attribution((flowName, input) => recorder.begin(flowName, input));
  }

  // Fields, not methods, so that `{ ...observer, onStepError }` keeps the other hooks.
  onFlowStart = (...args: [flowName: string, input: unknown]): void => this.#hear('onFlowStart', args);
  onFlowComplete = (...args: [flowName: string, state: unknown, ms: number]): void =>
    this.#hear('onFlowComplete', args);
  onFlowError = (...args: [flowName: string, error: unknown, ms: number]): void => this.#hear('onFlowError', args);
  onFlowBreak = (...args: [flowName: string, stepName: string, value: unknown, ms: number]): void =>
    this.#hear('onFlowBreak', args);
  onStepStart = (...args: [stepName: string, context: HookContext]): void => this.#hear('onStepStart', args);
  onStepComplete = (...args: [stepName: string, result: unknown, ms: number, context: HookContext]): void =>
    this.#hear('onStepComplete', args);
  onStepError = (...args: [stepName: string, error: unknown, ms: number, context: HookContext]): void =>
    this.#hear('onStepError', args);
  onStepRetry = (...args: [stepName: string, attempt: number, maxAttempts: number, error: unknown]): void =>
    this.#hear('onStepRetry', args);
  onStepSkipped = (...args: [stepName: string, context: HookContext]): void => this.#hear('onStepSkipped', args);

  #hear(hook: HookName, args: unknown[]): void {
    // An instrumented flow is recorded by the instrument, with this observer's options.
    if (shared.relay && (shared.relay.recorder ??= this.#recorder) === this.#recorder) return;
    try {
      callHook(this.#attribution, hook, args);
    } catch {
      // Prose would count a finished step as failed, and run it again.
    }
  }
}

export function consoleObserver(options?: ConsoleObserverOptions): ConsoleObserverImpl {
  return new ConsoleObserverImpl(options);
}

/** One observer that calls each of these in order. */
export function mergeObservers(...observers: (object | undefined)[]): FlowHooks {
  return hooksCalling((hook, args) => observers.forEach((observer) => callHook(observer, hook, args)));
}
