// Ways to put a function of ours in front of a driver's.
import { reportSwallowed } from '../shared/quietly.js';
import type { Method } from './hosts.js';

export type Wrapper<Self> = (original: Method, self: Self, args: unknown[]) => unknown;

const wrapped = new WeakMap<object, Set<string>>();

/** Wraps an object's own method, once. A Proxy keeps its name, its length, and the marks of other tracers. */
export function wrapMethod<Self>(owner: unknown, name: string, wrapper: Wrapper<Self>): void {
  const methods = owner as Record<string, Method>;
  if (!owner || !Object.hasOwn(methods, name) || typeof methods[name] !== 'function') return;
  const names = wrapped.get(methods) ?? new Set<string>();
  if (names.has(name)) return;
  wrapped.set(methods, names.add(name));
  methods[name] = new Proxy(methods[name], { apply: wrapper });
}

/** Lets `listener` see each call of one object's method first. Printing or comparing the object shows nothing new. */
export function tap(object: object, name: string, listener: (...args: never[]) => void): void {
  const original = (object as Record<string, Method | undefined>)[name];
  if (typeof original !== 'function') return;
  const value: Method = function (...args) {
    try {
      (listener as Method)(...args);
    } catch (error) {
      reportSwallowed(error);
    }
    return Reflect.apply(original, this, args);
  };
  const enumerable = Object.prototype.propertyIsEnumerable.call(object, name);
  Reflect.defineProperty(object, name, { value, enumerable, writable: true, configurable: true });
}
