/**
 * A flat record of every object that a snapshot read and what it held. Finding out that nothing changed
 * in place, the usual case, is then one loop with no recursion and no allocation. Entries:
 *
 *     OBJECT, object, keys, value, value…
 *     ARRAY, array, length, items shown, item, item…
 *     CHECK, function that says whether something is unchanged
 */
export type Tape = unknown[];

export const OBJECT = 0;
export const ARRAY = 1;
export const CHECK = 2;

/** Stands for the value of an accessor, which is never read. */
export const UNREAD = Symbol();

// eslint-disable-next-line @typescript-eslint/unbound-method
const lookUpGetter = (Object.prototype as unknown as { __lookupGetter__(this: object, key: PropertyKey): unknown })
  .__lookupGetter__;

export const hasGetter = (object: object, key: PropertyKey): boolean => lookUpGetter.call(object, key) !== undefined;

/** A lazy getter replaces itself with its value. A reader's own copy holds `UNREAD` as a plain field. */
const isReadable = (object: object, key: PropertyKey): boolean =>
  !hasGetter(object, key) && Reflect.get(object, key) !== UNREAD;

export function isUnchanged(tape: Tape): boolean {
  for (let at = 0; at < tape.length;) {
    const kind = tape[at++];
    if (kind === OBJECT) {
      const object = tape[at++] as Record<string, unknown>;
      const keys = tape[at++] as string[];
      let count = 0;
      for (const key in object) {
        if (count === keys.length || keys[count++] !== key) return false;
        const seen = tape[at++];
        if (seen === UNREAD ? isReadable(object, key) : !Object.is(seen, object[key])) return false;
      }
      if (count !== keys.length) return false;
    } else if (kind === ARRAY) {
      const array = tape[at++] as unknown[];
      if (array.length !== tape[at++]) return false;
      for (let index = 0, shown = tape[at++] as number; index < shown; index++) {
        const seen = tape[at++];
        if (seen === UNREAD ? isReadable(array, index) : !Object.is(seen, array[index])) return false;
      }
    } else if (!(tape[at++] as () => boolean)()) {
      return false;
    }
  }
  return true;
}
