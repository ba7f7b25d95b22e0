import type { HookContext } from '../hooks.js';
import { isObject } from '../../../values/reflect.js';
import type { Chain, ProseFlow } from '../flow.js';
import { overriding } from '../overriding.js';

export interface Alterations {
  dropsTimeouts?: boolean;
  /** Called before each condition, the only code of the app's that can get a context before any hook does. */
  beforeCondition?: (context: HookContext) => void;
}

const RETRY_POSITIONS: Record<string, number | undefined> = { withRetry: 0, step: 2, stepIf: 3 };

/** Builds a flow again from its builder calls, since a built flow's insides are Prose's own. */
export function rebuild({ root, calls, callProse }: Chain, { dropsTimeouts, beforeCondition }: Alterations): ProseFlow {
  const alter = (name: string, arg: unknown, position: number): unknown => {
    if (dropsTimeouts && position === RETRY_POSITIONS[name] && isObject(arg))
      return overriding(arg, { stepTimeout: undefined });
    const isCondition = (name === 'stepIf' && position === 1) || (name === 'breakIf' && position === 0);
    if (!isCondition || !beforeCondition) return arg;
    return (context: HookContext): unknown => {
      beforeCondition(context);
      return (arg as (context: HookContext) => unknown)(context);
    };
  };
  const builder = calls.reduce(
    (earlier, { name, traced }) =>
      callProse(
        earlier,
        name,
        traced.map((arg, position) => alter(name, arg, position)),
      ) as object,
    root,
  );
  return callProse(builder, 'build', []) as ProseFlow;
}
