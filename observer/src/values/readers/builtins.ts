// The language's own classes. Their original methods are used, since a subclass's may be overridden.
import { types } from 'node:util';
import { opaque, scalar, type Reader, type Reading } from './reading.js';

const SHOWN_ELEMENTS = 256;
const TypedArray = Object.getPrototypeOf(Uint8Array.prototype) as Uint8Array;

export function timeText(time: number): string {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? 'Invalid Date' : date.toISOString();
}

function readBytes(object: object, className: string): Reading {
  const array = types.isTypedArray(object)
    ? object
    : types.isDataView(object)
      ? new Uint8Array(object.buffer, object.byteOffset, object.byteLength)
      : new Uint8Array(object as ArrayBuffer);
  const length = Reflect.get(TypedArray, 'length', array);
  const shown = Array.from({ length: Math.min(length, SHOWN_ELEMENTS) }, (_, index) => array[index]);
  const text = types.isUint8Array(array) ? Buffer.from(shown as number[]).toString('hex') : shown.join(', ');
  return {
    kind: 'scalar',
    form: { $: 'bytes', class: className, text, more: length - shown.length || undefined },
    // A view keeps the whole of its buffer alive.
    omitted: Reflect.get(TypedArray, 'buffer', array).byteLength,
  };
}

/** Reads anything that has entries as a Map does. Without a `size`, it is counted to its end. */
export function readEntries(
  entries: Iterable<[unknown, unknown]>,
  className: string,
  most: number,
  size?: number,
): Reading {
  const items: unknown[] = [];
  let count = 0;
  for (const [key, value] of entries) {
    if (count++ < most) items.push(key, value);
    else if (size !== undefined) break;
  }
  return { kind: 'map', class: className, items, size: size ?? count };
}

export function readSet(set: object, className: string, most: number): Reading {
  const items: unknown[] = [];
  for (const item of Set.prototype.values.call(set)) if (items.push(item) >= most) break;
  return { kind: 'set', class: className, items, size: Reflect.get(Set.prototype, 'size', set) };
}

export const readBuiltin: Reader = (object, className, most) => {
  if (types.isDate(object)) return scalar({ $: 'date', text: timeText(Date.prototype.getTime.call(object)) });
  if (types.isMap(object))
    return readEntries(Map.prototype.entries.call(object), className, most, Reflect.get(Map.prototype, 'size', object));
  if (types.isSet(object)) return readSet(object, className, most);
  if (ArrayBuffer.isView(object) || types.isAnyArrayBuffer(object)) return readBytes(object, className);
  if (types.isRegExp(object)) return scalar({ $: 'regexp', text: String(new RegExp(object)) });
  if (types.isPromise(object) || /^Weak(Map|Set|Ref)$/.test(className)) return opaque(className);
  if (types.isBoxedPrimitive(object))
    return scalar({ $: 'readable', class: className, text: String(object.valueOf()) });
  return undefined;
};
