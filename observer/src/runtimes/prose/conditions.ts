// Prose calls a step's condition before any hook of that step, and has no hook for one that throws. So the condition
// itself is wrapped, to tell what it changed or threw from what the step before it did.
import { makeRoomForFrames, restoreFrameLimit } from '../../recording/stack-frames.js';
import { quietly } from '../../shared/quietly.js';
import { isObject, peek } from '../../values/reflect.js';
import type { HookContext } from './hooks.js';

export interface ConditionWatcher {
  beforeCondition(context: HookContext): void;
  afterCondition(context: HookContext, hasThrown: boolean): void;
}

const watchers = new WeakMap<object, ConditionWatcher>();
/** An execution is known by its `ctx.meta`, which no hook has shown before the first condition. That follows its start at once. */
let starting: ConditionWatcher | undefined;

export function expectFirstCondition(watcher: ConditionWatcher | undefined): void {
  starting = watcher;
}

export function watchConditions(meta: object, watcher: ConditionWatcher): void {
  starting = undefined;
  watchers.set(meta, watcher);
}

export function traceCondition(condition: unknown): unknown {
  if (typeof condition !== 'function') return condition;
  let step: object | undefined;
  return function wrapper(this: unknown, ...args: unknown[]): unknown {
    const context = args[0] as HookContext;
    const meta = peek(context, 'meta');
    const watcher = isObject(meta) ? (watchers.get(meta) ?? starting) : undefined;
    if (!watcher) return Reflect.apply(condition, this, args);
    // The engine names a frame after the property of `this` that holds its function.
    if (!step && isObject(this) && peek(this, 'condition') === wrapper) step = { ...this, condition };
    quietly(() => watcher.beforeCondition(context));
    const raised = makeRoomForFrames(1);
    let hasThrown = true;
    try {
      const result: unknown = Reflect.apply(condition, step ?? this, args);
      hasThrown = false;
      return result;
    } finally {
      restoreFrameLimit(raised, 1);
      quietly(() => watcher.afterCondition(context, hasThrown));
    }
  };
}
