import { FlowExecutionError, TimeoutError, ValidationError } from './errors.js';
import type {
  AnyContext,
  BaseFlowDependencies,
  FlowCheckpoint,
  FlowExecutionOptions,
  FlowMeta,
  FlowState,
  StepDefinition,
} from './types.js';

export type Mapper = (input: unknown, state: FlowState) => unknown;

interface Outcome {
  result: unknown;
  exits?: boolean;
}

const asError = (thrown: unknown): Error => (thrown instanceof Error ? thrown : new Error(String(thrown)));

/** Settles as `work` does, unless the signal or the time limit comes first. The work itself goes on. */
function interruptible<T>(work: Promise<T>, signal: AbortSignal, ms?: number, timedOut?: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(asError(signal.reason));
    const timer = ms && timedOut ? setTimeout(() => reject(timedOut()), ms) : undefined;
    signal.addEventListener('abort', abort);
    if (signal.aborted) abort();
    void work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
      signal.removeEventListener('abort', abort);
    });
  });
}

async function pause(ms: number, signal: AbortSignal): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  try {
    await interruptible(new Promise((resolve) => (timer = setTimeout(resolve, ms))), signal);
  } finally {
    clearTimeout(timer);
  }
}

async function perform(step: StepDefinition, context: AnyContext, options: FlowExecutionOptions): Promise<unknown> {
  const { db, eventPublisher } = (context.deps as BaseFlowDependencies | undefined) ?? {};
  if (step.type === 'transaction') {
    if (db) return db.transaction(async (tx) => await step.handler(context, tx));
    if (options.errorHandling?.throwOnMissingDatabase === false) return undefined;
    throw new FlowExecutionError(`Step '${step.name}' needs deps.db`, context.meta.flowName, step.name);
  }
  if (step.type === 'event') {
    if (!eventPublisher) {
      if (options.errorHandling?.throwOnMissingEventPublisher === false) return undefined;
      throw new FlowExecutionError(`Step '${step.name}' needs deps.eventPublisher`, context.meta.flowName, step.name);
    }
    // Nothing is published until every builder has answered.
    const built = [];
    for (const build of step.builders ?? []) built.push(await build(context));
    const { correlationId } = context.meta;
    for (const event of built.flat())
      if (event?.eventType) await eventPublisher.publish(step.channel ?? '', { ...event, correlationId });
    return undefined;
  }
  const result = await step.handler(context);
  return step.type === 'validate' ? undefined : result;
}

async function runStep(
  step: StepDefinition,
  context: AnyContext,
  options: FlowExecutionOptions,
  canAbort: boolean,
): Promise<Outcome> {
  const { observer } = options;
  if (step.type === 'break') {
    observer?.onStepStart?.(step.name, context);
    const exits = Boolean(step.handler(context));
    const result = exits
      ? step.breakValue
        ? step.breakValue(context)
        : context.state
      : { __breakConditionMet: false };
    observer?.onStepComplete?.(step.name, result, 0, context);
    return { result, exits };
  }
  const retry = step.retryOptions;
  const limit = retry?.stepTimeout ?? options.stepTimeout;
  let delay = retry?.delayMs ?? 0;
  for (let attempt = 1; ; attempt++) {
    const began = Date.now();
    try {
      observer?.onStepStart?.(step.name, context);
      const work = perform(step, context, options);
      const timedOut = (): Error =>
        new TimeoutError(`Step '${step.name}' took over ${limit} ms`, context.meta.flowName, step.name, limit);
      const result = await (limit || canAbort ? interruptible(work, context.signal, limit, timedOut) : work);
      observer?.onStepComplete?.(step.name, result, Date.now() - began, context);
      return { result };
    } catch (thrown) {
      observer?.onStepError?.(step.name, thrown as Error, Date.now() - began, context);
      if (!retry) throw thrown;
      // Awaited so that other runs' hooks can come between the error and the retry, as they do in Prose.
      const error = await Promise.resolve(asError(thrown));
      const isFinal = attempt >= retry.maxAttempts || error instanceof ValidationError;
      if (isFinal || retry.shouldRetry?.(error) === false) throw error;
      observer?.onStepRetry?.(step.name, attempt, retry.maxAttempts, error);
      await pause(delay, context.signal);
      delay = Math.min(delay * (retry.backoffMultiplier ?? 1), retry.maxDelayMs ?? Infinity);
    }
  }
}

export async function execute(
  flowName: string,
  steps: StepDefinition[],
  mapper: Mapper | undefined,
  passedInput: unknown,
  deps: BaseFlowDependencies,
  options: FlowExecutionOptions,
): Promise<unknown> {
  const { observer, durability, timeout } = options;
  const stored = durability && (await durability.store.load(durability.runId));
  const input = Object.freeze(stored ? stored.input : passedInput) as Readonly<unknown>;
  const output = (state: FlowState): unknown => (mapper ? mapper(input, state) : state);
  if (stored?.status === 'completed') return 'breakValue' in stored ? stored.breakValue : output(stored.state);

  const began = Date.now();
  const deadline = new AbortController();
  const timer = timeout
    ? setTimeout(
        () =>
          deadline.abort(new TimeoutError(`Flow '${flowName}' took over ${timeout} ms`, flowName, undefined, timeout)),
        timeout,
      )
    : undefined;
  const signal = options.signal ? AbortSignal.any([options.signal, deadline.signal]) : deadline.signal;
  const meta: FlowMeta = { flowName, startedAt: new Date(began), correlationId: options.correlationId };
  if (durability) Object.assign(meta, { runId: durability.runId, isResuming: Boolean(stored) });
  let context: AnyContext = { input, state: { ...stored?.state }, deps, meta, signal };
  const completedSteps = [...(stored?.completedSteps ?? [])];
  const save = (status: FlowCheckpoint['status'], rest?: Partial<FlowCheckpoint>): Promise<void> | undefined =>
    durability?.store.save({
      flowName,
      runId: durability.runId,
      input,
      state: context.state,
      completedSteps: [...completedSteps],
      status,
      createdAt: stored?.createdAt ?? meta.startedAt,
      updatedAt: new Date(),
      ...rest,
    });

  async function runSteps(): Promise<Outcome | undefined> {
    for (const step of steps) {
      if (completedSteps.includes(step.name)) continue;
      signal.throwIfAborted();
      meta.currentStep = step.name;
      if (durability) meta.idempotencyKey = `${durability.runId}:${step.name}`;
      if (step.condition && !step.condition(context)) {
        observer?.onStepSkipped?.(step.name, context);
        await Promise.resolve();
      } else {
        const outcome = await runStep(step, context, options, Boolean(timeout ?? options.signal));
        if (outcome.exits) return outcome;
        if (step.type !== 'break' && typeof outcome.result === 'object' && outcome.result) {
          context = { ...context, state: { ...context.state, ...outcome.result } };
        }
      }
      if (durability) {
        completedSteps.push(step.name);
        await save('running');
      }
    }
    return undefined;
  }

  observer?.onFlowStart?.(flowName, input);
  try {
    const exit = await runSteps();
    if (durability) await save('completed', exit && { breakValue: exit.result });
    if (exit) {
      observer?.onFlowBreak?.(flowName, meta.currentStep ?? '', exit.result, Date.now() - began);
      return exit.result;
    }
    observer?.onFlowComplete?.(flowName, context.state, Date.now() - began);
  } catch (error) {
    if (durability)
      await save('failed', { failedStep: { name: meta.currentStep ?? '', error: asError(error).message } });
    observer?.onFlowError?.(flowName, error as Error, Date.now() - began);
    if (options.throwOnError !== false) throw error;
  } finally {
    clearTimeout(timer);
  }
  return output(context.state);
}
