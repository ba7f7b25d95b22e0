import { AsyncResource } from 'node:async_hooks';
import { watchConsole } from '../../recording/logs.js';
import { relayed } from '../../recording/outcomes.js';
import type { Recorder, StartFacts } from '../../recording/recorder.js';
import { labelsOf, type OutcomeKind } from '../../recording/recording.js';
import { currentScope, enterAround, MARKS, saveScope, StepScope } from '../../recording/scope.js';
import { makeRoomForFrames, restoreFrameLimit } from '../../recording/stack-frames.js';
import { runOptionsOf } from '../../recording/start-facts.js';
import { BEHIND_DEPS, type ExecutionWatcher } from '../../recording/watcher.js';
import { quietly, reportSwallowed } from '../../shared/quietly.js';
import { peek } from '../../values/reflect.js';
import { Attempt, currentAttempts } from './attempt.js';
import { expectFirstCondition, watchConditions, type ConditionWatcher } from './conditions.js';
import type { ExecuteOptions, FlowShape, ProseFlow } from './flow.js';
import { HookRecorder } from './hook-recorder.js';
import { callHook, hooksCalling, type FlowHooks, type HookContext, type HookName } from './hooks.js';
import { collectObserversIn, everyObserversLayer, observersIn, type ObserverSource } from './observers.js';
import { overriding } from './overriding.js';
import { debuggedRerun } from './rerun/debugged.js';
import { hold, mayRerun, MOST_STATES, noteLastCall, type FlowCall, type Originals } from './rerun/held.js';

export interface Rerun {
  of: string;
  from?: string;
  runId?: string;
  /** A rerun from a step starts from a fake checkpoint, so Prose sets `isResuming`. This restores the original run's `meta`. */
  restoreOriginalMeta?: (context: HookContext) => void;
}

/** The wrapper of `execute`, and `executeTraced`. */
const FRAMES_ADDED = 2;
const FRAMES_ADDED_BY_A_WATCHER = 3;

/** The observer of exactly one execution, so nothing has to be attributed. */
class TracedExecution implements FlowHooks, ConditionWatcher {
  /** The options as Prose has read them. */
  readonly options: ExecuteOptions = {};
  readonly watcher: ExecutionWatcher | undefined;
  private readonly parent = currentScope();
  private readonly shape: FlowShape;
  private readonly appsObserver: object | undefined;
  private readonly sources: Set<ObserverSource>;
  private hooks!: HookRecorder;
  private hasBegun = false;
  private attempt: Attempt | undefined;
  private originals: Originals | undefined;
  private hasCompleted = false;
  private hasFailed = false;
  /** The position of the step whose condition threw. */
  private failedCondition: number | undefined;

  constructor(
    private readonly recorder: Recorder,
    private readonly call: FlowCall,
    private readonly passedInput: unknown,
    private readonly rerun: Rerun | undefined,
  ) {
    this.shape = call.flow.shape;
    this.appsObserver = call.options?.observer;
    this.sources = new Set(observersIn(this.appsObserver));
    const layers = [...this.sources].map(({ layer }) => layer);
    this.watcher = quietly(() => recorder.watcherFor(call.deps, layers));
    if (!recorder.isConnected || !mayRerun()) return;
    call.context = new AsyncResource('prose');
    this.originals = { input: passedInput, states: new Map() };
    if (!rerun) noteLastCall(call);
  }

  /** Hooks that record and also call the app's own observer, whose exceptions reach Prose as they always did. */
  observer(): FlowHooks {
    return hooksCalling((hook, args) => {
      if (!this.appsObserver) return this.record(hook, args);
      // At the start the app's observer goes first: a console observer within it brings the options to record with.
      if (hook !== 'onFlowStart') this.record(hook, args);
      const outer = collectObserversIn(this.sources);
      try {
        // What the app's observer does with the dependencies is no part of the flow.
        if (this.watcher) MARKS.within(BEHIND_DEPS, () => callHook(this.appsObserver, hook, args));
        else callHook(this.appsObserver, hook, args);
      } finally {
        collectObserversIn(outer);
        if (hook === 'onFlowStart') this.record(hook, args);
      }
    });
  }

  /** Hears how `execute()` settled: the only sight of what `map()` did, and of a call that the store answered. */
  settle(kind: OutcomeKind, outcome: unknown): void {
    if (!this.hasBegun) return this.recordWithoutHooks(kind, outcome);
    const { recording } = this.hooks;
    const reachedMap = this.hasFailed ? this.options.throwOnError === false : this.hasCompleted;
    try {
      this.watcher?.release(outcome);
      if (reachedMap && this.shape.isMapped)
        recording.emit({ type: 'flow.output', ...recording.outcome(kind, outcome) });
      this.watcher?.end();
      const group = this.hasFailed || kind === 'error' ? 'failure' : 'success';
      if (this.originals) hold(recording.id, this.call, this.originals, recording.size, this.rerun ? 'rerun' : group);
    } finally {
      recording.close();
    }
  }

  onFlowStart(_flowName: string, input: unknown): void {
    if (this.originals) this.originals.input = input;
    // After a restart, a rerun may have no observer to go by, and must still be redacted as the app's executions are.
    const isObserverKnown = !this.rerun || this.appsObserver !== undefined;
    if (isObserverKnown) this.call.flow.lastLayers = [...this.sources].map(({ layer }) => layer);
    const { recording } = this.begin(input, isObserverKnown);
    if (this.shape.hasConditions) expectFirstCondition(this);
    if (!this.options.durability || input === this.passedInput) return;
    const value = recording.encode(this.passedInput);
    if (value.encodedJson !== recording.encode(input).encodedJson) recording.emit({ type: 'flow.ignoredInput', value });
  }

  beforeCondition(context: HookContext): void {
    watchConditions(context.meta, this);
    this.watcher?.enter(context, false);
    this.hooks.catchUp(context.state);
  }

  afterCondition({ state, meta }: HookContext, hasThrown: boolean): void {
    this.hooks.noteChanges(state, { by: 'between', inCondition: true });
    if (hasThrown) this.failedCondition = this.shape.plan.findIndex(({ name }) => name === meta.currentStep);
  }

  onStepStart(step: string, context: HookContext): void {
    const { hooks } = this;
    this.noteContext(step, context);
    this.watcher?.enter(context, true);
    const { steps, seesConditions } = this.shape;
    hooks.beginStep('step.start', step, context, !seesConditions && steps.get(step)?.isConditional);
    this.attempt = new Attempt(new StepScope(hooks.recording, hooks.call));
    currentAttempts.set(context.meta, this.attempt);
    const kind = steps.get(step)?.kind;
    if (this.recorder.describeStart && (kind === 'transaction' || kind === 'event')) enterAround(this.attempt.scope);
  }

  onStepSkipped(step: string, context: HookContext): void {
    this.noteContext(step, context);
    this.hooks.beginStep('step.skip', step, context, !this.shape.seesConditions);
  }

  onStepComplete(step: string, result: unknown, ms: number, context: HookContext): void {
    const kind = this.shape.steps.get(step)?.kind ?? 'step';
    if (kind === 'transaction' && !this.attempt?.hasRun) this.attempt?.scope.report({ type: 'step.notRun' });
    this.attempt?.complete();
    this.watcher?.release(result);
    this.hooks.endStep(step, result, ms, context, kind === 'step' || kind === 'parallel' || kind === 'transaction');
  }

  onStepError(step: string, error: unknown, ms: number, context: HookContext): void {
    this.attempt?.fail();
    this.hooks.failStep(step, error, ms, context);
  }

  onStepRetry(step: string, attempt: number, maxAttempts: number, error: unknown): void {
    this.hooks.retry(step, attempt, maxAttempts, error);
  }

  onFlowComplete(_flowName: string, state: unknown, ms: number): void {
    this.hasCompleted = true;
    expectFirstCondition(undefined);
    this.hooks.complete(state, ms);
    this.watcher?.leave();
  }

  onFlowError(_flowName: string, error: unknown, ms: number): void {
    this.hasFailed = true;
    expectFirstCondition(undefined);
    const ending = { condition: this.failedCondition, isAborted: this.options.signal?.aborted || undefined };
    this.hooks.end('failed', { ...ending, ...this.hooks.recording.outcome('error', error) }, ms);
    this.watcher?.leave();
  }

  onFlowBreak(_flowName: string, step: string, value: unknown, ms: number): void {
    this.hooks.exit(step, value, ms);
  }

  private noteContext(step: string, context: HookContext): void {
    if (this.shape.hasConditions) watchConditions(context.meta, this);
    this.rerun?.restoreOriginalMeta?.(context);
    if (this.originals && this.originals.states.size < MOST_STATES) this.originals.states.set(step, context.state);
  }

  private record(hook: HookName, args: unknown[]): void {
    try {
      callHook(this, hook, args);
    } catch (error) {
      // Prose would count a finished step as failed, and run it again.
      reportSwallowed(error);
    }
  }

  /** No hook ran, so a console observer inside the app's own has had no chance to show itself. */
  private recordWithoutHooks(kind: OutcomeKind, outcome: unknown): void {
    const isAnswer = kind === 'value';
    const hooks = this.begin(this.passedInput, !this.appsObserver, isAnswer);
    hooks.end(isAnswer ? 'completed' : 'failed', hooks.recording.outcome(kind, outcome), 0);
    hooks.recording.close();
  }

  private begin(input: unknown, isObserverKnown: boolean, fromStore?: boolean): HookRecorder {
    const { shape, options, parent, rerun, call } = this;
    const correlationId = options.correlationId ?? peek(call.options, 'correlationId');
    const facts: StartFacts = {
      flow: shape.name,
      ...labelsOf(correlationId, rerun ? rerun.runId : peek(options.durability, 'runId')),
      rerun: rerun && { of: rerun.of, from: rerun.from },
      plan: shape.plan,
      site: shape.site,
      seesConditions: shape.seesConditions || undefined,
      fromStore: fromStore || undefined,
      options: runOptionsOf(call.options, options),
    };
    const sources = [...this.sources];
    const isKnown = isObserverKnown || sources.length > 0;
    const layers = isKnown ? sources.map(({ layer }) => layer) : (call.flow.lastLayers ?? everyObserversLayer());
    const sinks = sources.map(({ openSink }) => openSink);
    this.hooks = new HookRecorder(this.recorder.begin({ facts, input, parent, layers, sinks, watcher: this.watcher }));
    this.hasBegun = true;
    return this.hooks;
  }
}

/** Calls Prose's own `execute` with an observer for just this execution. */
export function executeTraced(
  recorder: Recorder,
  flow: unknown,
  execute: ProseFlow['execute'],
  input: unknown,
  call: FlowCall,
  rerun?: Rerun,
): Promise<unknown> {
  if (recorder.isConnected) quietly(watchConsole);
  const traced = quietly(() => new TracedExecution(recorder, call, input, rerun));
  if (!traced) return execute.call(flow, input, call.deps, call.options);
  const observer = traced.observer();
  const overrides = debuggedRerun.getStore() ? { observer, timeout: undefined, stepTimeout: undefined } : { observer };
  const options = overriding(call.options, overrides, traced.options);
  const restoreScope = saveScope();
  const { watcher } = traced;
  const frames = FRAMES_ADDED + (watcher ? FRAMES_ADDED_BY_A_WATCHER : 0);
  const raised = makeRoomForFrames(frames);
  try {
    const running = watcher
      ? MARKS.within(watcher, () => execute.call(flow, input, watcher.deps, options))
      : execute.call(flow, input, call.deps, options);
    return relayed(running, (kind, outcome) => quietly(() => traced.settle(kind, outcome)));
  } finally {
    restoreFrameLimit(raised, frames);
    restoreScope();
  }
}
