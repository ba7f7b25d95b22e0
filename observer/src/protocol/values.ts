/** A captured value, as JSON. docs/protocol.md describes the encoding. */
export type Value = null | boolean | number | string | Value[] | Fields | Tagged;

/** An object. Keys are escaped with `escapeKey`; `$class`, `$error`, `$private` and `$more` describe the object itself. */
export interface Fields {
  [key: string]: Value;
}

export const SCALAR_TAGS = [
  'undefined',
  'number',
  'bigint',
  'date',
  'regexp',
  'url',
  'symbol',
  'function',
  'readable',
  'bytes',
  'text',
  'redacted',
  'circular',
  'getter',
  'opaque',
  'truncated',
] as const;

export interface Scalar {
  $: (typeof SCALAR_TAGS)[number];
  text?: string;
  class?: string;
  /** How many characters, bytes or items were left out. */
  more?: number;
  /** Part of `text` was replaced by the redaction mark. */
  redacted?: boolean;
  /** The secret differs from the one that was in this place before. */
  changed?: boolean;
  /** Tells the secrets of an execution apart, where its dependencies are recorded. */
  n?: number;
  /** In a replay: the number of the placeholder that was passed on whole to here. */
  passed?: number;
}

export interface Collection {
  $: 'map' | 'set';
  class?: string;
  /** A set's members, or a map's keys and values in turn. */
  items: Value[];
  more?: number;
}

export type Tagged = Scalar | Collection;

export const REDACTED = '[REDACTED]';

export const isTagged = (value: Value | undefined): value is Tagged =>
  typeof value === 'object' && value !== null && '$' in value;

export const isCollection = (value: Value | undefined): value is Collection =>
  isTagged(value) && (value.$ === 'map' || value.$ === 'set');

export const isFields = (value: Value | undefined): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !('$' in value);

/** Keeps the app's keys apart from the encoding's own, and `__proto__` from ever being assigned. */
export const escapeKey = (key: string): string => (key[0] === '$' || key === '__proto__' ? `$${key}` : key);

export const unescapeKey = (key: string): string => (key[0] === '$' ? key.slice(1) : key);

/** The escaped keys that belong to the app's object. */
export const dataKeys = (fields: Fields): string[] =>
  Object.keys(fields).filter((key) => key[0] !== '$' || key[1] === '$' || key === '$__proto__');

/** A field by its escaped key, never one inherited from `Object.prototype`. */
export const fieldOf = (fields: Fields, key: string): Value | undefined =>
  Object.hasOwn(fields, key) ? fields[key] : undefined;

/** For the mark that ends an array which was cut, how many items it stands for. For anything else, 0. */
export const itemsLeftOut = (item: Value | undefined): number =>
  (isTagged(item) && item.$ === 'truncated' && item.more) || 0;

/** A value's JSON without its secrets' `changed` flags. An earlier step's flag is no difference from a later value. */
export const withoutChangeFlags = (json: string): string =>
  json.replace(/("redacted"(?::true)?),"changed":true/g, '$1');

export function pairsOf(map: Collection): [key: Value, value: Value][] {
  return map.items.flatMap((item, index): [Value, Value][] =>
    index % 2 ? [] : [[item, map.items[index + 1] ?? null]],
  );
}

/** Top-level changes to a flow's state, by escaped key. */
export interface Patch {
  set: Fields;
  unset?: string[];
}

export function applyPatch(state: Fields, { set, unset = [] }: Patch): Fields {
  const next = { ...state, ...set };
  for (const key of unset) delete next[key];
  return next;
}
