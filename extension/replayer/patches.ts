export type Method = (this: never, ...args: never[]) => unknown;

/** Replacements of other objects' members, which can be undone together. */
export class Patches {
  private readonly undoings: (() => void)[] = [];

  set(owner: object | undefined, key: string, value: unknown): void {
    if (!owner) return;
    const original = Object.getOwnPropertyDescriptor(owner, key);
    Object.defineProperty(owner, key, { value, writable: true, configurable: true, enumerable: original?.enumerable });
    this.undoings.push(() =>
      original ? Object.defineProperty(owner, key, original) : Reflect.deleteProperty(owner, key),
    );
  }

  setAll(owner: object | undefined, members: Record<string, Method>): void {
    for (const [key, value] of Object.entries(members)) this.set(owner, key, value);
  }

  /** `around` gets the original as a function that takes the arguments. A member that is not there stays so. */
  wrap(
    owner: object,
    key: string,
    around: (original: (...args: unknown[]) => unknown, args: unknown[], self: unknown) => unknown,
  ): void {
    const original: unknown = Reflect.get(owner, key);
    if (typeof original !== 'function') return;
    const apply = (_target: unknown, self: unknown, args: unknown[]): unknown =>
      around((...given) => Reflect.apply(original, self, given) as unknown, args, self);
    this.set(owner, key, new Proxy(original, { apply }));
  }

  undo(): void {
    for (const undoing of this.undoings.splice(0).reverse()) undoing();
  }
}
