import type { Recorder } from '../capture/recorder.js';
import { moreFields } from '../capture/recording.js';
import { isObject } from '../capture/reflect.js';
import type { PlannedStep, StepKind } from '../protocol/events.js';
import { quietly } from '../shared/quietly.js';
import { captureCaller, siteOf, type Caller } from './call-site.js';
import { TracedExecution, type ExecuteOptions, type FlowShape } from './execution.js';
import { traceBranch, traceEventBuilder, traceHandler } from './handlers.js';
import { watchConsole } from './logs.js';

type Method = (this: object, ...args: unknown[]) => unknown;

/** The builder calls that led to a builder. A builder's own fields are private. */
interface Chain {
  calls: { caller: Caller; isParallel: boolean }[];
  isMapped: boolean;
}

interface BuiltFlow {
  name: string;
  steps: { name: string; type: StepKind; condition?: unknown }[];
  execute: (input: unknown, deps: unknown, options?: ExecuteOptions) => Promise<unknown>;
}

const EMPTY: Chain = { calls: [], isMapped: false };
const chains = new WeakMap<object, Chain>();

const handlerAt =
  (position: number) =>
  (args: unknown[]): unknown[] =>
    args.map((arg, at) => (at === position ? traceHandler(arg) : arg));

/** The methods that add a step, and how each one's arguments are traced. */
const STEP_METHODS: Record<string, ((args: unknown[]) => unknown[]) | undefined> = {
  validate: handlerAt(1),
  step: handlerAt(1),
  stepIf: handlerAt(2),
  transaction: handlerAt(1),
  breakIf: (args) => args,
  parallel: (args) => args.map((arg, at) => (at < 2 ? arg : traceBranch(arg, at - 2))),
  event: (args) => args.map((arg, at) => (at === 1 ? traceEventBuilder(arg, args[0]) : arg)),
  events: (args) =>
    args.map((arg, at) =>
      at === 1 && Array.isArray(arg) ? arg.map((builder) => traceEventBuilder(builder, args[0])) : arg,
    ),
};

function shapeOf(flow: BuiltFlow, chain: Chain, builtBy: Caller): FlowShape {
  // A chain that began before Prose was instrumented lacks its first calls.
  const missing = flow.steps.length - chain.calls.length;
  const flowSite = siteOf(builtBy);
  const steps: FlowShape['steps'] = new Map();
  const plan = flow.steps.map(({ name, type, condition }, index): PlannedStep => {
    const call = chain.calls[index - missing];
    const site = siteOf(call?.caller);
    const kind = call?.isParallel ? 'parallel' : type;
    steps.set(name, { kind, isConditional: Boolean(condition) });
    return { name, kind, site: site && site.file === flowSite?.file ? { ...site, file: undefined } : site };
  });
  return { name: flow.name, steps, isMapped: chain.isMapped, details: moreFields({ plan, site: flowSite }) };
}

function traceExecutions(flow: BuiltFlow, chain: Chain, builtBy: Caller, recorder: () => Recorder): void {
  const { execute } = flow;
  let shape: FlowShape | undefined;
  flow.execute = function (this: unknown, input, deps, options) {
    quietly(watchConsole);
    const traced = quietly(
      () => new TracedExecution((shape ??= shapeOf(flow, chain, builtBy)), input, { ...options }, recorder()),
    );
    if (!traced) return execute.call(this, input, deps, options);
    // The derived promise is the one returned, so that a rejection which the app ignores is still unhandled.
    return execute.call(this, input, deps, { ...options, observer: traced.hooks() }).then(
      (output) => {
        traced.settle('value', output);
        return output;
      },
      (error: unknown) => {
        traced.settle('error', error);
        throw error;
      },
    );
  };
}

/** Wraps the methods of `FlowBuilder.prototype`. */
export function wrapBuilder(prototype: Record<string, Method | undefined>, recorder: () => Recorder): void {
  // Prose's methods may call one another, and only the app's own call counts.
  let isInProse = false;

  for (const name of [...Object.keys(STEP_METHODS), 'withRetry', 'map', 'build']) {
    const original = prototype[name];
    if (!original) continue;
    const traceArguments = STEP_METHODS[name];
    prototype[name] = function wrapper(...args) {
      if (isInProse) return original.apply(this, args);
      const caller = captureCaller(wrapper);
      const chain = chains.get(this) ?? EMPTY;
      isInProse = true;
      try {
        const result = original.apply(this, traceArguments?.(args) ?? args);
        const calls = traceArguments ? [...chain.calls, { caller, isParallel: name === 'parallel' }] : chain.calls;
        if (name === 'build') quietly(() => traceExecutions(result as BuiltFlow, chain, caller, recorder));
        else if (isObject(result)) chains.set(result, { calls, isMapped: chain.isMapped || name === 'map' });
        return result;
      } finally {
        isInProse = false;
      }
    };
  }

  const { pipe } = prototype;
  if (!pipe) return;
  // `pipe` may hand its function a copy of the builder, and may return a copy of what that gives.
  prototype.pipe = function (extend, ...rest) {
    let chain = chains.get(this) ?? EMPTY;
    const follow = (builder: object): unknown => {
      chains.set(builder, chain);
      const extended = (extend as (builder: object) => unknown)(builder);
      chain = chains.get(extended as object) ?? EMPTY;
      return extended;
    };
    const result = pipe.call(this, typeof extend === 'function' ? follow : extend, ...rest);
    if (isObject(result)) chains.set(result, chain);
    return result;
  };
}
