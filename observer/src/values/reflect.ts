import { types } from 'node:util';
import { UNREAD } from './tape.js';

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** An own property's value, or `UNREAD` where reading it would run the app's code. */
export function ownValue(object: object, key: string): unknown {
  const property = Object.getOwnPropertyDescriptor(object, key);
  return property?.get ? UNREAD : property?.value;
}

/** As `ownValue`, along the prototype chain. */
export function peek(value: unknown, key: PropertyKey): unknown {
  for (let owner = value; owner === Object(owner); owner = Object.getPrototypeOf(owner)) {
    if (types.isProxy(owner)) return UNREAD;
    const property = Object.getOwnPropertyDescriptor(owner, key);
    if (property) return property.get ? UNREAD : property.value;
  }
  return undefined;
}

export function peekText(value: unknown, key: PropertyKey): string {
  const text = peek(value, key);
  return typeof text === 'string' ? text : '';
}

export const classOf = (object: object): string => peekText(peek(Object.getPrototypeOf(object), 'constructor'), 'name');

/** Also true of another realm's plain objects, which is what a test under Jest gets from Node's own modules. */
export function isPlain(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  return (
    prototype === Object.prototype ||
    prototype === null ||
    (classOf(object) === 'Object' && Object.hasOwn(prototype as object, 'isPrototypeOf'))
  );
}

/** The nearest prototype that belongs to a class of this name. Comparing names spares loading `Headers`, which takes 30 ms. */
export function prototypeNamed(object: object, name: string): object | undefined {
  for (let owner: unknown = object; isObject(owner) && !types.isProxy(owner);) {
    const isMatch = classOf(owner) === name;
    owner = Object.getPrototypeOf(owner);
    if (isMatch) return owner as object;
  }
  return undefined;
}
