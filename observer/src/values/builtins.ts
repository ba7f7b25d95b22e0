import { types } from 'node:util';
import type { Scalar } from '../protocol/values.js';
import { peek, peekText, prototypeNamed } from './reflect.js';

const SHOWN_ELEMENTS = 256;
const READABLE_CLASS = /Decimal|^Big|^BN$|^Long$|(Id|ID|Uuid|Ulid)$|^Temporal\.|^DateTime$|^Moment$/;
const TypedArray = Object.getPrototypeOf(Uint8Array.prototype) as Uint8Array;

function bytes(object: object, className: string): Scalar {
  const array = types.isTypedArray(object)
    ? object
    : types.isDataView(object)
      ? new Uint8Array(object.buffer, object.byteOffset, object.byteLength)
      : new Uint8Array(object as ArrayBuffer);
  const length = Reflect.get(TypedArray, 'length', array);
  const shown = Array.from({ length: Math.min(length, SHOWN_ELEMENTS) }, (_, index) => array[index]!);
  const text = types.isUint8Array(array) ? Buffer.from(shown as number[]).toString('hex') : shown.join(', ');
  return { $: 'bytes', class: className, text, more: length - shown.length || undefined };
}

/** A decimal's or an id's own `toString` is the only code of the app's that capturing ever runs. */
function readable(object: object, className: string): Scalar | undefined {
  const name = peekText(object, Symbol.toStringTag) || className;
  const toString = READABLE_CLASS.test(name) && peek(object, 'toString');
  const text: unknown = typeof toString === 'function' && toString.call(object);
  return typeof text === 'string' && !text.startsWith('[object ') ? { $: 'readable', class: name, text } : undefined;
}

/** The form of an object that is shown as one piece of text. Built-in methods are used, as a subclass's may be overridden. */
export function scalarForm(object: object, className: string): Scalar | undefined {
  if (types.isDate(object)) {
    const time = Date.prototype.getTime.call(object);
    return { $: 'date', text: Number.isNaN(time) ? 'Invalid Date' : new Date(time).toISOString() };
  }
  if (types.isRegExp(object)) return { $: 'regexp', text: String(new RegExp(object)) };
  if (ArrayBuffer.isView(object) || types.isAnyArrayBuffer(object)) return bytes(object, className);
  if (object instanceof URL) return { $: 'url', text: Reflect.get(URL.prototype, 'href', object) };
  if (types.isPromise(object) || /^Weak(Map|Set|Ref)$/.test(className)) return { $: 'opaque', class: className };
  if (types.isBoxedPrimitive(object)) return { $: 'readable', class: className, text: String(object.valueOf()) };
  return readable(object, className);
}

/** Up to `most` members of a Set, or keys and values in turn of anything like a Map. */
export function collectionItems(
  object: object,
  most: number,
): { isMap: boolean; items: unknown[]; size: number } | undefined {
  const isSet = types.isSet(object);
  const prototype = isSet
    ? Set.prototype
    : types.isMap(object)
      ? Map.prototype
      : (prototypeNamed(object, 'URLSearchParams') ??
        prototypeNamed(object, 'Headers') ??
        prototypeNamed(object, '_Headers'));
  const entries = peek(prototype, 'entries');
  if (typeof entries !== 'function') return undefined;
  const items: unknown[] = [];
  let size = 0;
  for (const [key, value] of entries.call(object) as Iterable<[unknown, unknown]>) {
    if (size++ >= most) break;
    if (isSet) items.push(key);
    else items.push(key, value);
  }
  return { isMap: !isSet, items, size: (Reflect.get(prototype!, 'size', object) as number | undefined) ?? size };
}

/** What an error holds besides its enumerable fields. */
export function errorFields(error: object): [key: string, value: unknown][] {
  const domException = prototypeNamed(error, 'DOMException');
  // From Node 22 on, `stack` is an accessor of the engine's own.
  // eslint-disable-next-line @typescript-eslint/unbound-method
  const getStack = Object.getOwnPropertyDescriptor(error, 'stack')?.get;
  const isEngines = getStack && /^function \w*\(\) \{ \[native code/.test(Function.prototype.toString.call(getStack));
  const read = (key: string): unknown =>
    (key === 'stack' ? isEngines : domException) ? Reflect.get(error, key) : peek(error, key);
  return ['name', 'message', 'stack', 'cause', 'errors']
    .map((key): [string, unknown] => [key, read(key)])
    .filter(([, value]) => value !== undefined);
}
