// When two recorded values are the same.
import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import {
  escapeKey,
  isCollection,
  isFields,
  isTagged,
  pairsOf,
  type Value,
} from '../../../observer/src/protocol/values.js';

/** An object with no prototype, or with an empty one, is a plain object to whoever reads it. */
export function classOf(value: Value): Value | undefined {
  const name = isFields(value) ? value.$class : undefined;
  return name === 'Object' || name === '' ? undefined : name;
}

/**
 * A text that is the same for equal values. The order of keys and of a Map's or a Set's members does not count, and
 * neither does a secret's flag, which only says that it differs from the one that was there before.
 */
export function fingerprint(value: Value | undefined): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value) ?? '';
  if (Array.isArray(value)) return `[${value.map(fingerprint).join()}]`;
  if (isCollection(value)) {
    const members = value.$ === 'set' ? value.items : pairsOf(value);
    return `${value.$}(${members.map(fingerprint).sort().join()})${value.more ?? ''}`;
  }
  if (isTagged(value)) return `$${JSON.stringify([value.$, value.class, value.text, value.more])}`;
  const keys = Object.keys(value).filter((key) => key !== '$class');
  const fields = keys.sort().map((key) => `${JSON.stringify(key)}:${fingerprint(value[key])}`);
  return `{${fingerprint(classOf(value))}|${fields.join()}}`;
}

export const areEqual = (a: Value | undefined, b: Value | undefined): boolean =>
  a === b || fingerprint(a) === fingerprint(b);

const throughJson = (value: Value | undefined): Value =>
  JSON.parse(readableJson([decode(value)]), (_key, member: unknown) => escaped(member)) as Value;

const escaped = (member: unknown): unknown =>
  typeof member === 'object' && member !== null && !Array.isArray(member)
    ? Object.fromEntries(Object.entries(member).map(([key, each]) => [escapeKey(key), each]))
    : member;

/** As they would be once saved as JSON and read again: with no `undefined` fields, no classes, and dates as text. */
export const areEqualAsJson = (a: Value | undefined, b: Value | undefined): boolean =>
  areEqual(throughJson(a), throughJson(b));

const MOST_HASHED = 1000;

/** A small number that is the same for equal JSON. It only narrows a search, so a long text is sampled. */
export function hashOf(value: Value | undefined): number {
  const json = JSON.stringify(value) ?? '';
  const stride = Math.ceil(json.length / MOST_HASHED);
  let hash = json.length;
  for (let at = 0; at < json.length; at += stride) hash = Math.imul(hash ^ json.charCodeAt(at), 16777619);
  // Thirty bits fit in the engine's small integers, which take no memory of their own.
  return hash >>> 2;
}
