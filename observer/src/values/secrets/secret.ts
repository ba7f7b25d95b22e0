export const SECRET: unique symbol = Symbol.for('prose-observer.secret');

/** A value that is known to be a secret though no key names it, such as a statement's parameter. The encoder hides it. */
export class Secret {
  readonly [SECRET]: unknown;

  constructor(value: unknown) {
    this[SECRET] = value;
  }
}
