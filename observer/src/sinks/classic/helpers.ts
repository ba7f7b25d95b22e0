import { isObject, ownValue } from '../../values/reflect.js';
import { UNREAD } from '../../values/tape.js';
import type { StateDiff } from '../../protocol/classic.js';
import { REDACTED } from '../../protocol/values.js';
import { ORIGINAL_SECRET_KEYS } from '../../values/secrets/names.js';

/**
 * Programs use the default keys as an array, which the original console's is, and as a Set. So this array also has a
 * Set's members. Its `keys()` gives the items, as a Set's does and as `union` and its kin expect.
 */
function arrayThatIsAlsoASet(items: readonly string[]): readonly string[] & ReadonlySet<string> {
  const array = [...items];
  const set = new Set(items);
  const setsOwn = Object.getOwnPropertyNames(Set.prototype).filter((name) => name === 'keys' || !(name in array));
  for (const name of setsOwn) {
    const member: unknown = Reflect.get(set, name);
    Object.defineProperty(array, name, { value: typeof member === 'function' ? member.bind(set) : member });
  }
  return array as unknown as readonly string[] & ReadonlySet<string>;
}

export const DEFAULT_REDACT_KEYS = arrayThatIsAlsoASet(ORIGINAL_SECRET_KEYS);

const entriesOf = (state: unknown): Map<string, unknown> => new Map(Object.entries(state ?? {}));

/** Compares top-level values by identity. */
export function shallowStateDiff(before: unknown, after: unknown): StateDiff {
  const [was, now] = [entriesOf(before), entriesOf(after)];
  const changed = [...now].filter(([key, value]) => was.has(key) && !Object.is(was.get(key), value));
  return {
    added: Object.fromEntries([...now].filter(([key]) => !was.has(key))),
    removed: [...was.keys()].filter((key) => !now.has(key)),
    changed: Object.fromEntries(changed.map(([key, value]) => [key, { before: was.get(key), after: value }])),
  };
}

/** A copy with the values of these keys, in any letter case, hidden. */
export function redactDeep(value: unknown, lowerCaseKeys: ReadonlySet<string>, maxDepth: number = 8): unknown {
  const copy = (item: unknown, ancestors: object[]): unknown => {
    if (!isObject(item)) return item === UNREAD ? '[Getter]' : item;
    if (ancestors.includes(item)) return '[Circular]';
    if (ancestors.length >= maxDepth) return '[MaxDepth]';
    const inner = (child: unknown): unknown => copy(child, [...ancestors, item]);
    const entry = ([key, child]: [unknown, unknown]): [string, unknown] => [
      key as string,
      typeof key === 'string' && lowerCaseKeys.has(key.toLowerCase()) ? REDACTED : inner(child),
    ];
    if (Array.isArray(item)) return item.map(inner);
    if (item instanceof Date) return new Date(item);
    if (item instanceof Set) return new Set([...item].map(inner));
    if (item instanceof Map) return new Map([...item].map(entry));
    return Object.fromEntries(Object.keys(item).map((key) => entry([key, ownValue(item, key)])));
  };
  return copy(value, []);
}
