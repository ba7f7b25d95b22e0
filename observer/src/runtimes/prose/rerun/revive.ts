import { types } from 'node:util';
import { isObject, isPlain } from '../../../values/reflect.js';
import { decode } from '../../../protocol/decode.js';
import { CLASS_OF, type OriginalMark, type OriginalPath } from '../../../protocol/rerun.js';
import {
  dataKeys,
  isCollection,
  isTagged,
  pairsOf,
  unescapeKey,
  type Scalar,
  type Value,
} from '../../../protocol/values.js';
import { quietly } from '../../../shared/quietly.js';

export const originalAt = (roots: object, path: OriginalPath): unknown =>
  quietly(() =>
    path.reduce<unknown>((holder, key) => {
      const isListed = typeof key === 'number' && (types.isMap(holder) || types.isSet(holder));
      const members = isListed ? (types.isMap(holder) ? [...holder].flat() : [...holder]) : holder;
      return (members as Record<string | number, unknown>)[key];
    }, roots),
  );

const define = (object: object, key: string, value: unknown): object =>
  Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });

/** So that a rerun's handlers do not change the app's own data. Instances cannot be copied, and are shared. */
function copyOf(value: unknown, copies: Map<object, object> = new Map()): unknown {
  if (!isObject(value) || types.isProxy(value) || !(Array.isArray(value) || isPlain(value))) return value;
  if (copies.has(value)) return copies.get(value);
  const copy = Array.isArray(value) ? [] : {};
  copies.set(value, copy);
  for (const [key, member] of Object.entries(value)) define(copy, key, copyOf(member, copies));
  return copy;
}

function reviveScalar(value: Scalar): unknown {
  const { $, text = '', class: className, more, redacted } = value;
  if (more ?? redacted) throw new Error(`Part of a ${$} value is missing.`);
  // A date that has a class was one of a library's.
  if (['undefined', 'number', 'bigint', 'date'].includes($) && !className) return decode(value);
  if ($ === 'url') return new URL(text);
  if ($ === 'regexp') return new RegExp(text.slice(1, text.lastIndexOf('/')), text.slice(text.lastIndexOf('/') + 1));
  if ($ === 'bytes' && className === 'Buffer') return Buffer.from(text, 'hex');
  if ($ === 'bytes' && className === 'Uint8Array') return Uint8Array.from(Buffer.from(text, 'hex'));
  throw new Error(`A "${$}" mark is not a value. Write the value in its place.`);
}

/** The real value for an encoded one. Throws at a placeholder, which must never reach the app. */
export function revive(value: Value, roots: object): unknown {
  const inner = (member: Value): unknown => revive(member, roots);
  if (!isObject(value)) return value;
  if (Array.isArray(value)) return value.map(inner);
  if (isCollection(value)) {
    return value.$ === 'set'
      ? new Set(value.items.map(inner))
      : new Map(pairsOf(value).map(([key, item]) => [inner(key), inner(item)]));
  }
  if (isTagged(value)) {
    const mark = value as Scalar | OriginalMark;
    if (mark.$ !== 'original') return reviveScalar(mark);
    const original = originalAt(roots, mark.at);
    if (original === undefined)
      throw new Error(`The app no longer holds ${mark.at.join('.')}. Try again, to be asked for it.`);
    return quietly(() => copyOf(original)) ?? original;
  }
  const model = value[CLASS_OF] && originalAt(roots, value[CLASS_OF] as OriginalPath);
  const object = isObject(model)
    ? (Object.create(Object.getPrototypeOf(model) as object) as object)
    : value.$error
      ? new Error()
      : {};
  for (const key of dataKeys(value)) define(object, unescapeKey(key), inner(value[key]!));
  return object;
}
