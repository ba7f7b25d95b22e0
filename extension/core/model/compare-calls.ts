// How the calls of one step differ between two executions. This explains a difference, and decides no verdict.
import type { Fields, Value } from '../../../observer/src/protocol/values.js';
import { errorText } from '../../../observer/src/protocol/display.js';
import { groupCalls, memberOf, textIn, withoutFreePort } from './calls.js';
import { differencesBetween, type Change } from './diff.js';
import type { Call, Step } from './execution.js';

const picked = (value: Value | undefined, keys: string[]): [string, Value][] =>
  keys.flatMap((key) => {
    const member = memberOf(value, key);
    return member === undefined ? [] : [[key, member]];
  });

/** Headers are left out: dates and request ids differ every time. */
function contentOf({ request, value, error }: Call): Fields {
  const url = textIn(request, 'url');
  const sent = picked(request, ['parameters', 'body', 'arguments']);
  if (url) sent.unshift(['url', withoutFreePort(url)]);
  const got = picked(value, ['status', 'body', 'rowCount', 'rows', 'reply']);
  return { sent: Object.fromEntries(sent), got: error === undefined ? Object.fromEntries(got) : errorText(error) };
}

function callsByShape({ attempts }: Step): Map<string, Call[]> {
  const last = attempts.at(-1);
  return new Map(
    (last ? groupCalls(last) : []).map(({ shape, positions }) => [shape, positions.map((at) => last!.calls![at]!)]),
  );
}

/** Of the last attempts. Calls that each side made equally often are compared by the first pair that differs. */
export function callDifferences(a: Step, b: Step): Change[] {
  const [ofA, ofB] = [callsByShape(a), callsByShape(b)];
  return [...new Set([...ofA.keys(), ...ofB.keys()])].flatMap((shape): Change[] => {
    const [left = [], right = []] = [ofA.get(shape), ofB.get(shape)];
    if (left.length !== right.length)
      return [{ path: `${shape} › calls`, kind: 'changed', before: left.length, after: right.length }];
    for (const [at, call] of left.entries()) {
      const changes = differencesBetween(contentOf(call), contentOf(right[at]!));
      if (changes.length) return changes.map((change) => ({ ...change, path: `${shape} › ${change.path}` }));
    }
    return [];
  });
}
