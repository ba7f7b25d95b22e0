import { IS_DEBUGGED_KEY } from '../../../../observer/src/protocol/rerun.js';
import { dataKeys, isFields, unescapeKey, type Value } from '../../../../observer/src/protocol/values.js';
import { stringLiteral } from '../scaffold/literal.js';

const MOST_TESTS = 20;
const LONGEST_TEXT = 200;

/** True only within a rerun that was started for the debugger, so that the app's own executions pass. */
export const IN_DEBUGGED_RERUN = `globalThis[Symbol.for('${IS_DEBUGGED_KEY}')]?.()`;

/** A breakpoint's condition that holds for this input, going by its shallowest plain values. Empty if it has none. */
export function conditionFor(input: Value | undefined, expression: string): string {
  const tests: string[] = [];
  const queue: [path: string, value: Value | undefined][] = [[expression, input]];
  for (const [path, value] of queue) {
    if (tests.length === MOST_TESTS) break;
    if (Array.isArray(value))
      queue.push(...value.slice(0, MOST_TESTS).map((item, index): [string, Value] => [`${path}?.[${index}]`, item]));
    else if (isFields(value)) {
      for (const key of dataKeys(value).slice(0, MOST_TESTS))
        queue.push([`${path}?.${/^[a-z_]\w*$/i.test(key) ? key : `[${stringLiteral(unescapeKey(key))}]`}`, value[key]]);
    } else if (typeof value === 'string') {
      if (value.length <= LONGEST_TEXT) tests.push(`${path} === ${stringLiteral(value)}`);
    } else if (typeof value === 'number' || typeof value === 'boolean') tests.push(`${path} === ${value}`);
  }
  return tests.join(' && ');
}
