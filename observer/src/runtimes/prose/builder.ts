import type { Recorder } from '../../recording/recorder.js';
import { captureCaller, type Caller } from '../../shared/caller.js';
import { quietly } from '../../shared/quietly.js';
import { isObject } from '../../values/reflect.js';
import { traceCondition } from './conditions.js';
import { executeTraced } from './execution.js';
import { BuiltFlow, type Chain, type ProseFlow } from './flow.js';
import { traceBranch, traceEventBuilder, traceHandler } from './handlers.js';
import { debuggedRerun } from './rerun/debugged.js';
import { mayRerun, noteBuild } from './rerun/held.js';

type Method = (this: object, ...args: unknown[]) => unknown;

const chains = new WeakMap<object, Chain>();

const handlerAt =
  (position: number) =>
  (args: unknown[]): unknown[] =>
    args.map((arg, at) => (at === position ? traceHandler(arg) : arg));

/** The methods that add a step, and how each one's arguments are traced. */
const STEP_METHODS: Record<string, ((args: unknown[]) => unknown[]) | undefined> = {
  validate: handlerAt(1),
  step: handlerAt(1),
  stepIf: (args) => handlerAt(2)(args).map((arg, at) => (at === 1 ? traceCondition(arg) : arg)),
  transaction: handlerAt(1),
  breakIf: (args) => args,
  parallel: (args) => args.map((arg, at) => (at < 2 ? arg : traceBranch(arg, at - 2))),
  event: (args) => args.map((arg, at) => (at === 1 ? traceEventBuilder(arg, args[0]) : arg)),
  events: (args) =>
    args.map((arg, at) =>
      at === 1 && Array.isArray(arg) ? arg.map((builder) => traceEventBuilder(builder, args[0])) : arg,
    ),
};

function traceExecutions(flow: ProseFlow, chain: Chain, builtBy: Caller, recorder: Recorder): void {
  const { execute } = flow;
  const built = new BuiltFlow(flow, chain, builtBy);
  if (recorder.isConnected && mayRerun()) noteBuild(flow.name, built);
  flow.execute = function (this: unknown, input, deps, options) {
    const withoutTimeouts = debuggedRerun.getStore()?.(chain);
    const call = { flow: built, deps, options };
    return executeTraced(recorder, withoutTimeouts ?? this, withoutTimeouts?.execute ?? execute, input, call);
  };
}

/** Throws unless it was given Prose's builder class. */
export function prototypeOf(FlowBuilder: unknown, caller: string): object {
  const prototype = (FlowBuilder as { prototype?: { build?: unknown } } | undefined)?.prototype;
  if (typeof prototype?.build !== 'function')
    throw new TypeError(`${caller}() takes the FlowBuilder class that @celom/prose exports.`);
  return prototype;
}

/** Wraps the methods of `FlowBuilder.prototype`. */
export function wrapBuilder(builderPrototype: object, recorder: Recorder): void {
  const prototype = builderPrototype as Record<string, Method | undefined>;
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
      if (name === 'build') quietly(() => traceExecutions(result as ProseFlow, chain, caller, recorder));
      else if (isObject(result))
        chains.set(result, {
          ...chain,
          calls: [...chain.calls, { name, addsStep: name in STEP_METHODS, caller, args, traced }],
        });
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
