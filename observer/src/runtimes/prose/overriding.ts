import { types } from 'node:util';
import { isPlain, ownValue } from '../../values/reflect.js';
import { UNREAD } from '../../values/tape.js';

const holdsOnlyData = (object: object): boolean =>
  !types.isProxy(object) && isPlain(object) && Object.keys(object).every((key) => ownValue(object, key) !== UNREAD);

/**
 * An object that reads as `original` does, but for `overrides`. A copy would lose what a class's getters or a prototype
 * give, so those are read only when Prose asks. `seen` gets what is read, which spares running a getter a second time.
 */
export function overriding<T extends object>(original: T | undefined, overrides: Partial<T>, seen: Partial<T> = {}): T {
  if (!original || holdsOnlyData(original)) return { ...Object.assign(seen, original), ...overrides };
  return new Proxy(overrides as T, {
    get(target, key) {
      if (Object.hasOwn(target, key)) return target[key as keyof T];
      return (seen[key as keyof T] = original[key as keyof T]);
    },
    has: (target, key) => key in target || key in original,
    ownKeys: (target) => [...new Set([...Reflect.ownKeys(original), ...Reflect.ownKeys(target)])],
    getOwnPropertyDescriptor(target, key) {
      const inherited = Reflect.getOwnPropertyDescriptor(original, key);
      return Reflect.getOwnPropertyDescriptor(target, key) ?? (inherited && { ...inherited, configurable: true });
    },
  });
}
