// How values and their paths read, wherever they are shown.
import { decode, readableJson } from './decode.js';
import {
  dataKeys,
  isCollection,
  isFields,
  isTagged,
  itemsLeftOut,
  pairsOf,
  REDACTED,
  unescapeKey,
  type Collection,
  type Scalar,
  type Value,
} from './values.js';

export interface Child {
  label: string;
  /** What to add to the parent's path: `.name`, `[2]`, `["odd key"]` or `.get("key")`. */
  step: string;
  value: Value;
}

export const keyStep = (key: string): string =>
  /^[\p{L}_$][\p{L}\d_$]*$/u.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;

export const joinPath = (path: string, step: string): string => (path || step[0] !== '.' ? path + step : step.slice(1));

/** What cannot start a character: the second half of a surrogate pair, an accent, a skin tone, or a joiner. */
const CONTINUATION = /^[\udc00-\udfff\p{M}\p{Emoji_Modifier}\u200d]/u;
const LONGEST_CHARACTER = 32;

/** The longest length, up to `most`, at which a text can be cut without dividing a character. */
export function cutBefore(text: string, most: number): number {
  let length = most;
  const isWithinCharacter = (): boolean =>
    text[length - 1] === '\u200d' || CONTINUATION.test(text.slice(length, length + 2));
  while (length > 0 && most - length < LONGEST_CHARACTER && isWithinCharacter()) length--;
  return length > 0 && /[\udc00-\udfff]/.test(text.charAt(length)) ? length - 1 : length;
}

export const clip = (text: string, most: number): string =>
  text.length > most ? `${text.slice(0, cutBefore(text, most - 1))}…` : text;

/** What a terminal takes as a colour, a movement of the cursor or a link, and does not print. */
// eslint-disable-next-line no-control-regex
const TERMINAL_CODE = /\u001b(?:\[[\d;:?]*[A-Za-z]|\]8;[^\u0007\u001b"]*(?:\u0007|\u001b\\))/g;

export const withoutColours = (text: string): string =>
  text.includes('\u001b') ? text.replace(TERMINAL_CODE, '') : text;

const count = (n: number): string => n.toLocaleString('en-US');
const moreChild = (more: Value | undefined): Child[] =>
  typeof more === 'number' ? [{ label: '', step: '[…]', value: { $: 'truncated', more } }] : [];

const PRIVATE_CHILD: Child = { label: '', step: '[#…]', value: { $: 'opaque', class: 'Private fields' } };

const LONGEST_KEY = 500;

/** An object is written out as a key, since two can differ beyond their previews. Keys that still read alike are numbered. */
function entriesOf(map: Collection): Child[] {
  const timesSeen = new Map<string, number>();
  return pairsOf(map).map(([key, value]) => {
    const text = hasChildren(key) ? clip(readableJson(decode(key)), LONGEST_KEY) : preview(key, LONGEST_KEY);
    const times = (timesSeen.get(text) ?? 0) + 1;
    timesSeen.set(text, times);
    const label = times > 1 ? `${text} #${times}` : text;
    return { label, step: `.get(${label})`, value };
  });
}

export function childrenOf(value: Value | undefined): Child[] {
  const indexed = (item: Value, index: number): Child => ({
    label: itemsLeftOut(item) ? '' : String(index),
    step: `[${index}]`,
    value: item,
  });
  if (Array.isArray(value)) return value.map(indexed);
  if (isCollection(value))
    return [...(value.$ === 'set' ? value.items.map(indexed) : entriesOf(value)), ...moreChild(value.more)];
  if (!isFields(value)) return [];
  const field = (key: string): Child => ({
    label: unescapeKey(key),
    step: keyStep(unescapeKey(key)),
    value: value[key]!,
  });
  return [...dataKeys(value).map(field), ...moreChild(value.$more), ...(value.$private ? [PRIVATE_CHILD] : [])];
}

export function hasChildren(value: Value | undefined): boolean {
  if (Array.isArray(value)) return value.length > 0;
  return isCollection(value) ? value.items.length > 0 : isFields(value) && dataKeys(value).length > 0;
}

function scalarText({ $, text = '', more, class: className }: Scalar): string {
  const cut = more ? `… ${count(more)} more` : '';
  switch ($) {
    case 'undefined':
      return 'undefined';
    case 'bigint':
      return `${text}n`;
    case 'text':
      return JSON.stringify(text) + cut;
    case 'function':
      return `ƒ ${text}()`;
    case 'readable':
      return `${className}(${text})`;
    case 'bytes':
      return `${className} <${text}${cut}>`;
    case 'redacted':
      return REDACTED;
    case 'circular':
      return '[Circular]';
    case 'getter':
      return '[Getter, not called]';
    case 'opaque':
      return `[${className}, contents not visible]`;
    case 'date':
      return className ? `${className} ${text}` : text;
    case 'truncated':
      return more ? `${cut}, not captured` : '[Truncated]';
    default:
      return text + cut;
  }
}

/** One line, of at most about `room` characters. */
export function preview(value: Value | undefined, room: number = 60): string {
  if (typeof value === 'string') return clip(JSON.stringify(value.slice(0, room)), room);
  if (typeof value !== 'object' || value === null) return String(value);
  if (isTagged(value) && !isCollection(value)) return clip(scalarText(value), Math.max(room, 48));
  if (isFields(value) && value.$error) return clip(errorText(value), room);

  const isList = Array.isArray(value) || (isCollection(value) && value.$ === 'set');
  const name = Array.isArray(value) ? '' : isCollection(value) ? value.class : value.$class;
  // Only the first few children can fit, however many there are.
  const head = Array.isArray(value)
    ? value.slice(0, 20)
    : isCollection(value)
      ? { ...value, items: value.items.slice(0, 20) }
      : value;
  const parts: string[] = [];
  let left = room;
  for (const child of childrenOf(head)) {
    const part =
      left < 12
        ? '…'
        : `${isList || !child.label ? '' : `${clip(child.label, 60)}: `}${preview(child.value, Math.min(left, 40) - 6)}`;
    parts.push(part);
    if (left < 12) break;
    left -= part.length + 2;
  }
  const length = Array.isArray(value) ? value.length + (itemsLeftOut(value.at(-1)) || 1) - 1 : 0;
  const prefix = typeof name === 'string' && name ? `${name} ` : length > 1 ? `(${count(length)}) ` : '';
  return Array.isArray(value) ? `${prefix}[${parts.join(', ')}]` : `${prefix}{${parts.join(', ')}}`;
}

/** A string as a terminal would print it, and anything else as its preview. A string's own preview spells its codes out. */
export function plainText(value: Value | undefined, room: number = 200): string {
  if (typeof value === 'string') return withoutColours(value);
  if (!isTagged(value) || value.$ !== 'text') return preview(value, room);
  return withoutColours(value.text ?? '') + (value.more ? '…' : '');
}

/** A subclass that does not set `name` is still known by its class. */
export function errorName(error: Value | undefined): string {
  if (!isFields(error) || !error.$error) return 'Thrown value';
  const name = (typeof error.name === 'string' && withoutColours(error.name)) || 'Error';
  return (name === 'Error' && typeof error.$class === 'string' && error.$class) || name;
}

export function errorMessage(error: Value | undefined): string {
  if (!isFields(error) || !error.$error) return preview(typeof error === 'string' ? withoutColours(error) : error, 200);
  if (!isTagged(error.message) || error.message.$ !== 'getter') return plainText(error.message ?? '');
  // The message is a getter, which was not called. The stack starts with it.
  return /^[^:\n]*: ([^]*?)(?:\n +at |$)/.exec(plainText(error.stack ?? ''))?.[1] ?? '';
}

/** With its colour codes, for code that compares it with a real error's. */
export function exactErrorMessage(error: Value | undefined): string {
  const message = isFields(error) && error.$error ? error.message : undefined;
  if (typeof message === 'string') return message;
  return isTagged(message) && message.$ === 'text'
    ? (message.text ?? '') + (message.more ? '…' : '')
    : errorMessage(error);
}

export const errorText = (error: Value | undefined): string =>
  [errorName(error), errorMessage(error)].filter(Boolean).join(': ');

export function formatDuration(ms: number): string {
  if (ms < 0.9995) return ms > 0 ? `${Math.max(1, Math.round(ms * 1000))} µs` : '0 ms';
  if (ms < 999.5) return `${Number(ms.toPrecision(ms < 10 ? 2 : 3))} ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toPrecision(3))} s`;
  const seconds = Math.round(ms / 1000);
  return seconds < 3600
    ? `${Math.floor(seconds / 60)} min ${seconds % 60} s`
    : `${Math.floor(seconds / 3600)} h ${Math.floor(seconds / 60) % 60} min`;
}

/** Never rounds a few failures down to none, or most up to all. */
export function formatRate(rate: number): string {
  if (rate > 0 && rate < 0.01) return '<1%';
  return rate > 0.99 && rate < 1 ? '>99%' : `${Math.round(rate * 100)}%`;
}

export const plural = (n: number, one: string, many: string = `${one}s`): string =>
  `${count(n)} ${n === 1 ? one : many}`;

/** The parts that apply, as one text. */
export const joined = (parts: (string | false | undefined)[], separator: string = ' · '): string =>
  parts.filter(Boolean).join(separator);
