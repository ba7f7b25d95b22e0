// Going through the plain objects and arrays of a value, without running the app's getters or traps.
import { types } from 'node:util';
import { isObject, isPlain, ownValue } from '../values/reflect.js';

const DEEPEST = 8;
const MOST_MEMBERS = 10_000;

/** Gives what is to stand for a member, or the member itself. `at` is its place, as in `0.where`. */
export type Replace = (member: unknown, at: string) => unknown;

export const isContainer = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && !types.isProxy(value) && (Array.isArray(value) || isPlain(value));

function visit(root: object, replace: Replace, inPlace: boolean): object {
  let budget = MOST_MEMBERS;
  const walk = (container: Record<string, unknown>, place: string, depth: number): object => {
    let result = container;
    for (const key of Object.keys(container)) {
      if (budget-- < 0) break;
      const member = ownValue(container, key);
      if (!isObject(member) && typeof member !== 'function') continue;
      const at = place ? `${place}.${key}` : key;
      const other = !isContainer(member) ? replace(member, at) : depth < DEEPEST ? walk(member, at, depth + 1) : member;
      if (other === member) continue;
      if (result === container && !inPlace) result = copyOf(container);
      Reflect.defineProperty(result, key, { value: other });
    }
    return result;
  };
  return walk(root as Record<string, unknown>, '', 0);
}

function copyOf(container: Record<string, unknown>): Record<string, unknown> {
  if (Array.isArray(container)) return [...(container as unknown[])] as unknown as Record<string, unknown>;
  const copy = Object.create(Object.getPrototypeOf(container) as object | null) as Record<string, unknown>;
  for (const key of Reflect.ownKeys(container))
    Object.defineProperty(copy, key, { ...Object.getOwnPropertyDescriptor(container, key), configurable: true });
  return copy;
}

/** Only the containers on the way to a replaced member are copied. */
export const withMembers = (list: unknown[], replace: Replace): unknown[] => visit(list, replace, false) as unknown[];

export function replaceMembers(value: unknown, replace: Replace): void {
  if (isContainer(value)) visit(value, replace, true);
}
