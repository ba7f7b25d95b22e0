import { quietly } from '../shared/quietly.js';

/**
 * A flat record of every object that a snapshot read and what it held. Finding out that nothing changed
 * in place, the usual case, is then one loop with no recursion and no allocation. Entries:
 *
 *     OBJECT, object, layout, value, value…
 *     ARRAY, array, length, items shown, item, item…
 *     CHECK, function that says whether something is unchanged
 */
export type Tape = unknown[];

export const OBJECT = 0;
export const ARRAY = 1;
export const CHECK = 2;

/** Stands for the value of an accessor, which is never read. */
export const UNREAD = Symbol();

type SameTest = (object: Record<string, unknown>, tape: Tape, at: number) => boolean;

/** A kind of object is worth a function of its own after this many comparisons. */
const HOT_AFTER = 500;
const MOST_COMPILED_KEYS = 40;

/** The keys of a kind of object, and how one is compared with its values on a tape. */
export class Layout {
  private uses = 0;

  constructor(readonly keys: string[]) {}

  isSame: SameTest = (object, tape, at) => {
    const { keys } = this;
    if (++this.uses === HOT_AFTER && keys.length <= MOST_COMPILED_KEYS)
      this.isSame = quietly(() => compile(keys)) ?? this.isSame;
    let count = 0;
    for (const key in object) {
      const seen = tape[at + count];
      if (keys[count++] !== key || (seen !== UNREAD && !Object.is(seen, object[key]))) return false;
    }
    return count === keys.length;
  };
}

/** The same test with each key written out, which the engine runs several times faster. Keys enter it only as JSON strings. */
function compile(keys: string[]): SameTest {
  const tests = keys.map(
    (key, index) =>
      `if ((s = t[at + ${index}]) !== unread && ((v = o[${JSON.stringify(key)}]) !== s || v === 0) && !Object.is(v, s)) return false;`,
  );
  const body = `let n = 0, s, v; for (const k in o) if (keys[n++] !== k) return false; if (n !== ${keys.length}) return false; ${tests.join('')} return true;`;
  // eslint-disable-next-line @typescript-eslint/no-implied-eval
  return (
    new Function('keys', 'unread', `return (o, t, at) => { ${body} }`) as (keys: string[], unread: symbol) => SameTest
  )(keys, UNREAD);
}

export function isUnchanged(tape: Tape): boolean {
  for (let at = 0; at < tape.length;) {
    const kind = tape[at++];
    if (kind === OBJECT) {
      const layout = tape[at + 1] as Layout;
      if (!layout.isSame(tape[at] as Record<string, unknown>, tape, at + 2)) return false;
      at += 2 + layout.keys.length;
    } else if (kind === ARRAY) {
      const array = tape[at++] as unknown[];
      if (array.length !== tape[at++]) return false;
      for (let index = 0, shown = tape[at++] as number; index < shown; index++) {
        const seen = tape[at++];
        if (seen !== UNREAD && (seen !== array[index] || seen === 0) && !Object.is(seen, array[index])) return false;
      }
    } else if (!(tape[at++] as () => boolean)()) {
      return false;
    }
  }
  return true;
}
