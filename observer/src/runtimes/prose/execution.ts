import { AsyncResource } from 'node:async_hooks';
import { callHook, hooksCalling, type FlowHooks, type HookContext, type HookName } from './hooks.js';
import type { Recorder } from '../../recording/recorder.js';
import { labelFields, moreFields, type Recording } from '../../recording/recording.js';
import { shared } from '../../recording/registry.js';
import type { StepKind } from '../../protocol/events.js';
import { quietly } from '../../shared/quietly.js';
import type { BuiltFlow } from './builder.js';
import { currentAttempts } from './handlers.js';
import { watchConsole } from '../../recording/logs.js';
import {
  hold,
  keepBounded,
  lastSettings,
  mayRerun,
  MOST_STATES,
  settingKey,
  type Held,
  type Setting,
} from './rerun/held.js';
import { debuggedRerun, report, scopes, type StepScope } from '../../recording/scope.js';

/** What building a flow showed of it. */
export interface FlowShape {
  name: string;
  file?: string;
  steps: Map<string, { kind: StepKind; isConditional: boolean }>;
  isMapped: boolean;
  /** JSON for the plan and the site of `flow.start`. */
  details: string;
  /** The console observer that this flow was last passed. */
  recorder?: Recorder;
}

export interface ExecuteOptions {
  observer?: object;
  correlationId?: string;
  throwOnError?: boolean;
  durability?: { runId?: string; store?: object };
  timeout?: number;
  stepTimeout?: number;
  signal?: AbortSignal;
}

export interface Rerun {
  of: string;
  from?: string;
  runId?: string;
  /** Puts right what a prepared checkpoint would make handlers see. */
  disguise?: (context: HookContext) => void;
}

/** The observer of exactly one execution, so nothing has to be attributed. */
class TracedExecution implements FlowHooks {
  private readonly parent = scopes.getStore();
  private readonly relay: { recorder?: Recorder } = {};
  private recording: Recording | undefined;
  private scope: StepScope | undefined;
  private reachesMap = false;
  private hasFailed = false;
  private readonly flow: FlowShape;
  private readonly options: ExecuteOptions;
  private readonly held: Held | undefined;

  constructor(
    private readonly setting: Setting,
    private readonly passedInput: unknown,
    private readonly rerun: Rerun | undefined,
  ) {
    this.flow = setting.flow.shape();
    this.options = setting.options;
    if (!mayRerun()) return;
    setting.context = new AsyncResource('prose');
    this.held = { setting, input: passedInput, states: new Map(), size: 0 };
    if (!rerun) keepBounded(lastSettings, settingKey(this.flow), setting);
  }

  /** Hooks that record and also call the app's own observer, whose exceptions reach Prose as they always did. */
  hooks(): FlowHooks {
    return hooksCalling((hook, args) => {
      // At the start the app's observer goes first: a console observer within it brings the options to record with.
      if (hook !== 'onFlowStart') this.record(hook, args);
      const outer = shared.relay;
      shared.relay = this.relay;
      try {
        callHook(this.options.observer, hook, args);
      } finally {
        shared.relay = outer;
        if (hook === 'onFlowStart') this.record(hook, args);
      }
    });
  }

  /** Hears how `execute()` settled: the only sight of what `map()` did, and of a call that the store answered. */
  settle(kind: 'value' | 'error', outcome: unknown): void {
    quietly(() => {
      if (this.recording) {
        if (this.reachesMap && this.flow.isMapped)
          this.recording.emit('flow.output', this.recording.field(kind, outcome));
        if (this.held)
          hold(this.recording.id, { ...this.held, size: this.recording.size }, this.hasFailed || kind === 'error');
        this.recording.tap?.close();
        // A timer that a step started keeps its scope alive, and must not keep the state too.
        this.recording.state = undefined;
        return;
      }
      // No hook ran, so a console observer that was passed has had no chance to make its `redact` known.
      const recorder = this.options.observer && (this.flow.recorder ?? shared.redacting);
      const isAnswer = kind === 'value';
      const recording = this.begin(recorder, this.passedInput, isAnswer ? ',"fromStore":true' : '');
      recording.end(isAnswer ? 'completed' : 'failed', recording.field(kind, outcome), 0);
      recording.tap?.close();
    });
  }

  onFlowStart(_flowName: string, input: unknown): void {
    // A rerun with no observer to go by must still pass through the app's `redact`.
    if (this.rerun && !this.options.observer) this.relay.recorder = shared.redacting;
    else this.flow.recorder = this.relay.recorder;
    if (this.held) this.held.input = input;
    const recording = (this.recording = this.begin(this.relay.recorder, input, ''));
    if (!this.options.durability || input === this.passedInput) return;
    const passed = recording.field('value', this.passedInput);
    if (passed !== recording.field('value', input)) recording.emit('flow.ignoredInput', passed);
  }

  onStepStart(step: string, context: HookContext): void {
    const recording = this.recording!;
    this.meet(step, context);
    recording.beginStep('step.start', step, context, this.flow.steps.get(step)?.isConditional);
    currentAttempts.set(context.meta, (this.scope = { recording, call: recording.call, attempt: { logLines: 0 } }));
  }

  onStepSkipped(step: string, context: HookContext): void {
    this.meet(step, context);
    this.recording!.beginStep('step.skip', step, context);
  }

  onStepComplete(step: string, result: unknown, ms: number, context: HookContext): void {
    const kind = this.flow.steps.get(step)?.kind ?? 'step';
    if (kind === 'transaction' && !this.scope!.attempt.hasRun) report(this.scope!, 'step.notRun');
    this.recording!.endStep(
      step,
      result,
      ms,
      context,
      kind === 'step' || kind === 'parallel' || kind === 'transaction',
    );
  }

  onStepError(step: string, error: unknown, ms: number, context: HookContext): void {
    this.scope!.attempt.hasFailed = true;
    this.recording!.failStep(step, error, ms, context);
  }

  onStepRetry(step: string, attempt: number, maxAttempts: number, error: unknown): void {
    this.recording!.retry(step, attempt, maxAttempts, error);
  }

  onFlowComplete(_flowName: string, state: unknown, ms: number): void {
    this.reachesMap = true;
    this.recording!.complete(state, ms);
  }

  onFlowError(_flowName: string, error: unknown, ms: number): void {
    this.hasFailed = true;
    this.reachesMap = this.options.throwOnError === false;
    this.recording!.fail(error, ms);
  }

  onFlowBreak(_flowName: string, step: string, value: unknown, ms: number): void {
    this.recording!.exit(step, value, ms);
  }

  private meet(step: string, context: HookContext): void {
    this.rerun?.disguise?.(context);
    if (this.held && this.held.states.size < MOST_STATES) this.held.states.set(step, context.state);
  }

  private record(hook: HookName, args: unknown[]): void {
    try {
      callHook(this, hook, args);
    } catch {
      // Prose would count a finished step as failed, and run it again.
    }
  }

  private begin(recorder: Recorder | undefined, input: unknown, details: string): Recording {
    const { flow, options, parent, rerun } = this;
    const labels =
      labelFields(options.correlationId, (rerun ?? options.durability)?.runId) +
      (rerun ? moreFields({ rerun: { of: rerun.of, from: rerun.from } }) : '');
    return (recorder ?? this.setting.flow.recorder()).begin(flow.name, input, labels + flow.details + details, parent);
  }
}

/** Calls Prose's own `execute` with an observer for just this execution. */
export function executeTraced(
  flow: unknown,
  execute: BuiltFlow['execute'],
  input: unknown,
  setting: Setting,
  rerun?: Rerun,
): Promise<unknown> {
  if (shared.channel) quietly(watchConsole);
  const { deps, options } = setting;
  const traced = quietly(() => new TracedExecution(setting, input, rerun));
  if (!traced) return execute.call(flow, input, deps, options);
  const patience = debuggedRerun.getStore() && { timeout: undefined, stepTimeout: undefined };
  // The derived promise is the one returned, so that a rejection which the app ignores is still unhandled.
  return execute.call(flow, input, deps, { ...options, ...patience, observer: traced.hooks() }).then(
    (output) => {
      traced.settle('value', output);
      return output;
    },
    (error: unknown) => {
      traced.settle('error', error);
      throw error;
    },
  );
}
