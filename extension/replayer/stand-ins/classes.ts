// Finds a class by the name that a recording has for it, among what the loaded modules export.
import { types } from 'node:util';
import { ownValue } from '../../../observer/src/values/reflect.js';
import { quietly } from '../../../observer/src/shared/quietly.js';

export type Class = (new (...args: unknown[]) => object) & { prototype: object };

const BUILTIN_ERRORS: Class[] = [
  Error,
  TypeError,
  RangeError,
  SyntaxError,
  ReferenceError,
  URIError,
  EvalError,
  AggregateError,
] as Class[];

function classesIn(exports: unknown, depth: number, found: Set<Class>): void {
  if (Object(exports) !== exports || types.isProxy(exports)) return;
  if (typeof exports === 'function' && ownValue(exports, 'prototype')) found.add(exports as Class);
  // A package's errors may be members of its class, as in `Stripe.errors.StripeCardError`.
  for (const key of depth ? Object.keys(exports as object).slice(0, 500) : []) {
    const member = quietly(() => (exports as Record<string, unknown>)[key]);
    classesIn(member, /^(?:default|errors)$/.test(key) ? depth - 1 : 0, found);
  }
}

export class Classes {
  private found: Set<Class> | undefined;

  constructor(private readonly modules: () => unknown[]) {}

  get all(): Set<Class> {
    if (this.found) return this.found;
    this.found = new Set(BUILTIN_ERRORS);
    for (const exports of this.modules()) classesIn(exports, 3, this.found);
    return this.found;
  }

  /** Nothing, if several have that name. */
  named(name: string): Class | undefined {
    const [only, other] = [...this.all].filter((each) => ownValue(each, 'name') === name);
    return other ? BUILTIN_ERRORS.find((each) => each.name === name) : only;
  }
}
