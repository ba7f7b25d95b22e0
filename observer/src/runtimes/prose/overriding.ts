/**
 * An object that reads as `original` does, but for `overrides`. A copy would lose what a class's getters or a prototype
 * give. `onRead` hears what Prose reads, which spares running those getters a second time.
 */
export function overriding<T extends object>(
  original: T | undefined,
  overrides: Partial<T>,
  onRead?: (key: keyof T, value: T[keyof T] | undefined) => void,
): T {
  return new Proxy(overrides as T, {
    get(target, key) {
      if (Object.hasOwn(target, key)) return target[key as keyof T];
      const value = original?.[key as keyof T];
      onRead?.(key as keyof T, value);
      return value;
    },
    has: (target, key) => key in target || key in Object(original),
    ownKeys: (target) => [...new Set([...Reflect.ownKeys(Object(original) as object), ...Reflect.ownKeys(target)])],
    getOwnPropertyDescriptor(target, key) {
      const inherited = Reflect.getOwnPropertyDescriptor(Object(original) as object, key);
      return Reflect.getOwnPropertyDescriptor(target, key) ?? (inherited && { ...inherited, configurable: true });
    },
  });
}
