// A large value that many executions share, such as a price list, is copied once. Each later execution only checks
// against its tape that nothing in it has changed, which takes a small part of the time.
import type { Snapshot } from './snapshot.js';
import { isUnchanged } from './tape.js';

/** In characters of JSON. A smaller value is quicker to copy than to look up. */
const SMALLEST = 2000;
/** Of the JSON and the tapes together. Past it, all are forgotten. */
const MOST_BYTES = 4 * 2 ** 20;
const BYTES_A_TAPE_ENTRY = 8;

interface Remembered {
  policy: object;
  snapshot: Snapshot;
}

/** Most values are never met again, and a copy that is remembered would outlive them. So it takes a second meeting. */
const met = new WeakSet<object>();
let remembered = new WeakMap<object, Remembered>();
let bytes = 0;

export function recall(key: string, raw: object, policy: object): Snapshot | undefined {
  const known = bytes ? remembered.get(raw) : undefined;
  const isValid = known?.policy === policy && known.snapshot.key === key && isUnchanged(known.snapshot.tape);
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
  remembered.set(raw, { policy, snapshot: { ...snapshot } });
}
