// Looking at the app's objects without running its getters or its Proxies' traps.
import { types } from 'node:util';
import { UNREAD } from './tape.js';

export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** A replay's own getters, with the values that they give. */
export const knownGetters = new WeakMap<object, unknown>();

/* eslint-disable @typescript-eslint/unbound-method -- getters are looked up, and never called */
const valueOf = (property: PropertyDescriptor | undefined): unknown =>
  property?.get ? (knownGetters.get(property.get) ?? UNREAD) : property?.value;
/* eslint-enable @typescript-eslint/unbound-method */

/** An own property's value, or `UNREAD` where reading it would run the app's code. */
export function ownValue(object: object, key: PropertyKey): unknown {
  const property = Object.getOwnPropertyDescriptor(object, key);
  // Asking a descriptor for a `get` that it lacks walks its prototype, and most properties have a value.
  return property?.value !== undefined ? property.value : valueOf(property);
}

/** As `ownValue`, along the prototype chain. */
export function peek(value: unknown, key: PropertyKey): unknown {
  for (let owner = value; owner === Object(owner); owner = Object.getPrototypeOf(owner)) {
    if (types.isProxy(owner)) return UNREAD;
    const property = Object.getOwnPropertyDescriptor(owner, key);
    if (property) return valueOf(property);
  }
  return undefined;
}

export function peekText(value: unknown, key: PropertyKey): string {
  const text = peek(value, key);
  return typeof text === 'string' ? text : '';
}

/** The first items of an array. Anything else has none. */
export function peekItems(value: unknown, most: number): unknown[] {
  if (types.isProxy(value) || !Array.isArray(value)) return [];
  return Array.from({ length: Math.min(value.length, most) }, (_, index) => ownValue(value, index));
}

/** An object's prototypes, nearest first. A Proxy among them is the last. */
export function prototypesOf(object: object): object[] {
  const prototypes: object[] = [];
  for (let owner = object; !types.isProxy(owner);) {
    const prototype: unknown = Object.getPrototypeOf(owner);
    if (!isObject(prototype)) break;
    prototypes.push(prototype);
    owner = prototype;
  }
  return prototypes;
}

/** The name of the class whose prototype this is, if it has one. */
export function nameOfPrototype(prototype: object): string {
  return types.isProxy(prototype) ? '' : peekText(ownValue(prototype, 'constructor'), 'name');
}

/** The nearest class that has a name. Node's own errors, for one, are of classes that have none. */
export function classOf(object: object): string {
  const name = prototypesOf(object).map(nameOfPrototype).find(Boolean) ?? 'Object';
  return name === 'Object' ? peekText(object, Symbol.toStringTag) || name : name;
}

/** Also true of another realm's plain objects, which is what a test under Jest gets from Node's own modules. */
export function isPlain(object: object): boolean {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === Object.prototype || prototype === null) return true;
  if (types.isProxy(prototype) || Object.getPrototypeOf(prototype) !== null) return false;
  // Fastify's and querystring's parameters inherit from an empty object.
  return Object.hasOwn(prototype, 'isPrototypeOf') || Reflect.ownKeys(prototype).length === 0;
}

/** The furthest prototype that belongs to a class of this name. Comparing names spares loading `Headers`, which takes 30 ms. */
export const prototypeNamed = (object: object, name: string): object | undefined =>
  prototypesOf(object).findLast((prototype) => nameOfPrototype(prototype).replace(/^_/, '') === name);

export const isError = (value: unknown): value is object =>
  isObject(value) && (types.isNativeError(value) || prototypesOf(value).includes(Error.prototype));

/**
 * The fields that `Object.keys` leaves out, under the keys that Node prints: those that are not enumerable, and those
 * that have symbols for keys, as Sequelize's `{ [Op.gt]: 5 }` has.
 */
export function unlistedFields(object: object): object | undefined {
  const keys = Reflect.ownKeys(object).filter(
    (key) => typeof key === 'string' || Object.prototype.propertyIsEnumerable.call(object, key),
  );
  if (!keys.length) return undefined;
  const label = (key: string | symbol): string => (typeof key === 'string' ? key : `[${String(key)}]`);
  return Object.fromEntries(keys.map((key) => [label(key), ownValue(object, key)]));
}

/** An own property whose key is a symbol that its module does not export. */
export function bySymbolName(object: object, description: string): unknown {
  const symbol = Object.getOwnPropertySymbols(object).find((each) => each.description === description);
  return symbol && ownValue(object, symbol);
}
