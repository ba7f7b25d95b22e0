// A large value that many executions share, such as a price list, is copied once. Each later execution only checks
// against its tape that nothing in it has changed, which takes a part of the time.
import { ownValue } from './reflect.js';
import type { Snapshot } from './snapshot.js';
import { ARRAY, CHECK, hasGetter, type Tape } from './tape.js';

/** In characters of JSON. A smaller value is quicker to copy than to look up. */
const SMALLEST = 2000;
/** Of the JSON and the tapes together. Past it, all are forgotten. */
const MOST_BYTES = 4 * 2 ** 20;
const BYTES_A_TAPE_ENTRY = 8;

interface Remembered {
  policy: object;
  snapshot: Snapshot;
  /** Of each object on the tape, in order. */
  prototypes: unknown[];
}

/** Most values are never met again, and a copy that is remembered would outlive them. So it takes a second meeting. */
const met = new WeakSet<object>();
let remembered = new WeakMap<object, Remembered>();
let bytes = 0;

/** Gives the position of each entry on a tape, until `visit` returns false. */
function everyEntry(tape: Tape, visit: (at: number) => boolean): boolean {
  for (let at = 0; at < tape.length;) {
    if (!visit(at)) return false;
    if (tape[at] === CHECK) at += 2;
    else if (tape[at] === ARRAY) at += 4 + (tape[at + 3] as number);
    else at += 3 + (tape[at + 2] as string[]).length;
  }
  return true;
}

function hasSameItems(tape: Tape, at: number): boolean {
  const array = tape[at + 1] as unknown[];
  if (array.length !== tape[at + 2]) return false;
  for (let index = 0; index < (tape[at + 3] as number); index++)
    if (hasGetter(array, index) || !Object.is(array[index], tape[at + 4 + index])) return false;
  return true;
}

function hasSameFields(tape: Tape, at: number): boolean {
  const object = tape[at + 1] as object;
  const keys = tape[at + 2] as string[];
  const now = keys.length ? Object.keys(object) : Reflect.ownKeys(object);
  if (now.length !== keys.length) return false;
  for (let index = 0; index < keys.length; index++)
    if (now[index] !== keys[index] || !Object.is(ownValue(object, keys[index]!), tape[at + 3 + index])) return false;
  return true;
}

/**
 * Stricter than the check between two steps, since anything may have been done to the value between two executions:
 * a field may have become a getter, which must not be called, and an object may have been given another class.
 */
function isAsRemembered({ snapshot: { tape }, prototypes }: Remembered): boolean {
  let objects = 0;
  return everyEntry(tape, (at) => {
    if (tape[at] === CHECK) return (tape[at + 1] as () => boolean)();
    if (Object.getPrototypeOf(tape[at + 1]) !== prototypes[objects++]) return false;
    return tape[at] === ARRAY ? hasSameItems(tape, at) : hasSameFields(tape, at);
  });
}

export function recall(key: string, raw: object, policy: object): Snapshot | undefined {
  const known = bytes ? remembered.get(raw) : undefined;
  const isValid = known?.policy === policy && known.snapshot.key === key && isAsRemembered(known);
  return isValid ? { ...known.snapshot } : undefined;
}

/** What is hidden in a secret or an error depends on what else its execution has met, and what is cut on the room that was left. */
export function remember(snapshot: Snapshot, raw: object, policy: object): void {
  const { json, tape, secrets, omitted } = snapshot;
  if (json.length < SMALLEST || secrets || omitted) return;
  if (!met.has(raw)) return void met.add(raw);
  const size = 2 * json.length + BYTES_A_TAPE_ENTRY * tape.length;
  if (size > MOST_BYTES || json.includes('"$error"') || json.includes('"truncated"')) return;
  if ((bytes += size) > MOST_BYTES) [remembered, bytes] = [new WeakMap(), size];
  const prototypes: unknown[] = [];
  everyEntry(tape, (at) => tape[at] === CHECK || prototypes.push(Object.getPrototypeOf(tape[at + 1])) > 0);
  remembered.set(raw, { policy, snapshot: { ...snapshot }, prototypes });
}
