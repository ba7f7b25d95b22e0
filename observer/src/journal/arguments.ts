// What a call's arguments are recorded as. A replay describes its own in the same way, to compare the two.
import { types } from 'node:util';
import { quietly } from '../shared/quietly.js';
import { classOf, isObject, ownValue, peek } from '../values/reflect.js';
import { Secret } from '../values/secrets/secret.js';
import { withMembers } from './members.js';

export interface Describing {
  /** The path of a dependency, or of an object that one gave. */
  pathOf(value: unknown): string | undefined;
  isSecret(name: string): boolean;
}

const DRIZZLE_KIND = Symbol.for('drizzle:entityKind');
const DRIZZLE_TABLE = Symbol.for('drizzle:Name');

const isDrizzle = (value: unknown): value is Record<PropertyKey, unknown> =>
  isObject(value) && typeof peek(peek(value, 'constructor'), DRIZZLE_KIND) === 'string';

/** An ORM takes a model's class where another library takes a callback. */
export const isClass = (value: object): boolean =>
  types.isProxy(value) ||
  Object.keys(value).length > 0 ||
  Function.prototype.toString.call(value).startsWith('class') ||
  Reflect.ownKeys(ownValue(value, 'prototype') ?? {}).length > 1;

/** A column leads to its whole table, which is kilobytes. So Drizzle's objects are written as the SQL that they stand for. */
function drizzleSql(root: object, describing: Describing): unknown {
  const parameters: unknown[] = [];
  const write = (part: unknown): string => {
    const path = describing.pathOf(part);
    if (path) return path;
    if (Array.isArray(part)) return `(${part.map(write).join(', ')})`;
    if (!isDrizzle(part)) return `$${parameters.push(part)}`;
    const kind = peek(part.constructor, DRIZZLE_KIND) as string;
    if (DRIZZLE_TABLE in part) return String(part[DRIZZLE_TABLE]);
    if ('columnType' in part) return `${write(part.table)}.${String(part.name)}`;
    if (kind === 'SQL') return (part.queryChunks as unknown[]).map(write).join('');
    if (kind === 'SQL.Aliased') return `${write(part.sql)} as ${String(part.fieldAlias)}`;
    if (kind === 'StringChunk' || kind === 'Name') return [part.value].flat().join('');
    const column = kind === 'Param' ? peek(part.encoder, 'name') : undefined;
    const value = kind === 'Param' ? part.value : part;
    return `$${parameters.push(typeof column === 'string' && describing.isSecret(column) ? new Secret(value) : value)}`;
  };
  const sql = write(root);
  return parameters.length ? { sql, parameters } : sql;
}

function describeMember(member: object, describing: Describing): unknown {
  const path = describing.pathOf(member);
  if (path) return `(${path})`;
  if (types.isProxy(member)) return member;
  if (typeof member === 'function') return isClass(member) ? `(${String(ownValue(member, 'name'))})` : '(callback)';
  if (isDrizzle(member)) return drizzleSql(member, describing);
  const name = classOf(member);
  if (name === 'AbortSignal') return '(signal)';
  // Kysely keeps the pieces of a `sql` template in a private field.
  return /RawBuilder/.test(name) ? (member as { toOperationNode(): unknown }).toOperationNode() : member;
}

/** The words of a path that could name a secret: `getToken` in `deps.auth.getToken`, and `tokens` in `deps.tokens.get`. */
export const namesIn = (path: string): string[] =>
  path
    .split(/[^\w$]+/)
    .filter(Boolean)
    .slice(-2);

/** In a key of a cache such as `reset:token:7`, any part may say that the value is a secret. */
export const partsOfKey = (key: unknown): string[] =>
  typeof key === 'string' && /^[\w.@-]+(?::[\w.@-]+)+$/.test(key.slice(0, 200)) ? key.split(':', 8) : [];

export function describeArguments(path: string, args: unknown[], describing: Describing): unknown[] {
  const described = withMembers(
    args,
    (member) => quietly(() => describeMember(member as object, describing)) ?? member,
  );
  // In `setPassword(id, text)` or `verifyToken(text)`, the secret is the last text.
  const method = namesIn(path).at(-1) ?? '';
  if (typeof args[1] === 'string' && partsOfKey(args[0]).some((part) => describing.isSecret(part)))
    return described.with(1, new Secret(args[1]));
  const last = args.findLastIndex((arg) => typeof arg === 'string');
  const takesSecret = last >= 0 && !/^(?:get|find|load|create|issue)/.test(method) && describing.isSecret(method);
  return takesSecret ? described.with(last, new Secret(args[last])) : described;
}
