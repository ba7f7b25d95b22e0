// Whether what a dependency gives is data, which is recorded whole and handed on as it is, or a handle, which is wrapped
// so that its own use is seen. A wrapper is not the object itself, so as little as possible is a handle.
import { types } from 'node:util';
import { classOf, isError, isObject, isPlain, ownValue, peek } from '../values/reflect.js';
import { UNREAD } from '../values/tape.js';

const MOST_MEMBERS = 50_000;
/** What tells a connection, a transaction, a response or a stream from a record. */
const CLIENT_METHODS = ['query', 'release', 'commit', 'execute', 'json', 'on', 'next', 'close', Symbol.asyncIterator];

const hasMethod = (value: object, key: PropertyKey): boolean => typeof peek(value, key) === 'function';

const isBuiltinValue = (value: object): boolean =>
  types.isDate(value) ||
  types.isRegExp(value) ||
  ArrayBuffer.isView(value) ||
  isError(value) ||
  /^_?(?:URL|URLSearchParams|Headers|AbortSignal)$/.test(classOf(value));

/** Code compares errors with their classes, so those must stay themselves. */
const isErrorClass = (value: object): boolean =>
  !types.isProxy(value) && (value === Error || isError(ownValue(value, 'prototype')));

/** It holds no function, getter or instance, at any depth. */
function holdsOnlyData(root: object): boolean {
  const seen = new Set([root]);
  let budget = MOST_MEMBERS;
  for (const holder of seen)
    for (const key of Object.keys(holder)) {
      const member = ownValue(holder, key);
      if (budget-- < 0 || typeof member === 'function' || member === UNREAD || types.isProxy(member)) return false;
      if (!isObject(member) || isBuiltinValue(member)) continue;
      if (!Array.isArray(member) && !isPlain(member)) return false;
      seen.add(member);
    }
  return true;
}

export const isLogger = (name: string, value: unknown): boolean =>
  /^_?log(?:ger|ging)?$|Logger$/.test(name) &&
  isObject(value) &&
  ['info', 'error'].every((key) => hasMethod(value, key));

/** `how` says whether it was read from a property, returned by a call, or came later, by a promise or a callback. */
export function isHandle(value: unknown, how: 'read' | 'returned' | 'later'): value is object {
  if (typeof value === 'function') return !isErrorClass(value);
  if (types.isProxy(value)) return true;
  if (!isObject(value) || Array.isArray(value) || isBuiltinValue(value)) return false;
  if (how === 'read') return !isPlain(value) || !holdsOnlyData(value);
  if (types.isMap(value) || types.isSet(value)) return false;
  const keys = Object.keys(value);
  if (isPlain(value)) return keys.slice(0, 100).some((key) => hasMethod(value, key));
  if (!keys.length || hasMethod(value, 'then') || CLIENT_METHODS.some((key) => hasMethod(value, key))) return true;
  return how === 'returned' && !holdsOnlyData(value);
}

/** Stripe keeps a result's `lastResponse` this way. */
export function unlistedKeysOf(value: unknown): string[] | undefined {
  if (!isObject(value) || types.isProxy(value) || !isPlain(value)) return undefined;
  const keys = Object.getOwnPropertyNames(value).filter(
    (key) => !Object.prototype.propertyIsEnumerable.call(value, key),
  );
  return keys.length ? keys : undefined;
}

/** A result of `pg` carries the driver's whole table of types, which is no part of the answer. */
export function essenceOf(value: unknown): unknown {
  if (!isObject(value) || types.isProxy(value) || !Object.hasOwn(value, '_parsers') || classOf(value) !== 'Result')
    return value;
  const { command, rowCount, oid, rows, fields } = value as Record<string, unknown> & {
    fields: { name: string; dataTypeID: number }[];
  };
  return { command, rowCount, oid, rows, fields: fields.map(({ name, dataTypeID }) => ({ name, dataTypeID })) };
}
