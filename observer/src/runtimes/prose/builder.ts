import type { Recorder } from '../../recording/recorder.js';
import { moreFields } from '../../recording/recording.js';
import { isObject } from '../../values/reflect.js';
import type { PlannedStep, StepKind } from '../../protocol/events.js';
import { quietly } from '../../shared/quietly.js';
import { captureCaller, siteOf, type Caller } from '../../recording/call-site.js';
import { executeTraced, type ExecuteOptions, type FlowShape } from './execution.js';
import { traceBranch, traceEventBuilder, traceHandler } from './handlers.js';
import { mayRerun, noteBuild, type Built } from './rerun/held.js';
import { debuggedRerun } from '../../recording/scope.js';

type Method = (this: object, ...args: unknown[]) => unknown;

/** The builder calls that led to a builder. A builder's own fields are private. */
export interface Chain {
  /** The builder that the first call was made on. */
  root: object;
  /** `traced` is what Prose was given for `args`. */
  calls: { name: string; caller: Caller; args: unknown[]; traced: unknown[] }[];
  /** Calls one of Prose's own methods, unwrapped. */
  callProse: (builder: object, name: string, args: unknown[]) => unknown;
}

export interface BuiltFlow {
  name: string;
  steps: { name: string; type: StepKind; condition?: unknown }[];
  execute: (input: unknown, deps: unknown, options?: ExecuteOptions) => Promise<unknown>;
}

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
  const calls = chain.calls.filter(({ name }) => STEP_METHODS[name]);
  const missing = flow.steps.length - calls.length;
  const flowSite = siteOf(builtBy);
  const steps: FlowShape['steps'] = new Map();
  const plan = flow.steps.map(({ name, type, condition }, index): PlannedStep => {
    const call = calls[index - missing];
    const site = siteOf(call?.caller);
    const kind = call?.name === 'parallel' ? 'parallel' : type;
    steps.set(name, { kind, isConditional: Boolean(condition) });
    return { name, kind, site: site && site.file === flowSite?.file ? { ...site, file: undefined } : site };
  });
  const isMapped = chain.calls.some(({ name }) => name === 'map');
  return { name: flow.name, file: flowSite?.file, steps, isMapped, details: moreFields({ plan, site: flowSite }) };
}

function traceExecutions(flow: BuiltFlow, chain: Chain, builtBy: Caller, recorder: () => Recorder): void {
  const { execute } = flow;
  let shape: FlowShape | undefined;
  const built: Built = { chain, recorder, shape: () => (shape ??= shapeOf(flow, chain, builtBy)) };
  if (mayRerun()) noteBuild(flow.name, built);
  flow.execute = function (this: unknown, input, deps, options) {
    const patient = debuggedRerun.getStore()?.(chain);
    return executeTraced(patient ?? this, patient?.execute ?? execute, input, {
      flow: built,
      deps,
      options: { ...options },
    });
  };
}

/** Wraps the methods of `FlowBuilder.prototype`. */
export function wrapBuilder(prototype: Record<string, Method | undefined>, recorder: () => Recorder): void {
  const originals: typeof prototype = {};
  // Prose's methods may call one another, and only the app's own call counts.
  let isInProse = false;
  const callProse: Chain['callProse'] = (builder, name, args) => {
    isInProse = true;
    try {
      return originals[name]!.apply(builder, args);
    } finally {
      isInProse = false;
    }
  };
  const chainOf = (builder: object): Chain => chains.get(builder) ?? { root: builder, calls: [], callProse };

  for (const name of [...Object.keys(STEP_METHODS), 'withRetry', 'map', 'build']) {
    const original = (originals[name] = prototype[name]);
    if (!original) continue;
    prototype[name] = function wrapper(...args) {
      if (isInProse) return original.apply(this, args);
      const caller = captureCaller(wrapper);
      const chain = chainOf(this);
      const traced = STEP_METHODS[name]?.(args) ?? args;
      const result = callProse(this, name, traced);
      if (name === 'build') quietly(() => traceExecutions(result as BuiltFlow, chain, caller, recorder));
      else if (isObject(result))
        chains.set(result, { ...chain, calls: [...chain.calls, { name, caller, args, traced }] });
      return result;
    };
  }

  const { pipe } = prototype;
  if (!pipe) return;
  // `pipe` may hand its function a copy of the builder, and may return a copy of what that gives.
  prototype.pipe = function (extend, ...rest) {
    let chain = chainOf(this);
    const follow = (builder: object): unknown => {
      chains.set(builder, chain);
      const extended = (extend as (builder: object) => unknown)(builder);
      chain = chainOf(extended as object);
      return extended;
    };
    const result = pipe.call(this, typeof extend === 'function' ? follow : extend, ...rest);
    if (isObject(result)) chains.set(result, chain);
    return result;
  };
}
