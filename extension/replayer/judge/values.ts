// How a replay's value differs from the recording's, where parts of either are hidden.
import { joinPath, keyStep } from '../../../observer/src/protocol/display.js';
import {
  dataKeys,
  fieldOf,
  isCollection,
  isFields,
  isTagged,
  itemsLeftOut,
  REDACTED,
  unescapeKey,
  type Fields,
  type Scalar,
  type Value,
} from '../../../observer/src/protocol/values.js';
import { differencesBetween } from '../../core/model/diff.js';
import { areEqual } from '../../core/model/equality.js';
import type { ReplayChange } from '../../core/model/replay.js';
import { MARKER, markOf } from '../stand-ins/hidden.js';

export type Difference = Pick<ReplayChange, 'path' | 'before' | 'after'>;

/** Told the path of each part that cannot be compared. */
export type OnGap = (path: string) => unknown;

const HIDDEN_TAG = /^(?:redacted|function|circular|getter|opaque|truncated)$/;
/** The insides of a connection, and bodies that were not read. */
const OPAQUE_CLASS = /^_?(?:ClientRequest|IncomingMessage|Writable|Socket|TLSSocket|Agent|Response|Request|Blob|File)$/;
/** Where an error was thrown from, and what a client hangs on it of the exchange, which was compared as a request. */
const NOT_OF_THE_ERROR = ['stack', 'request', 'response', 'config', 'headers', 'raw', 'options', 'timings'];

/** The classes that the app has readers for, in the execution that is being compared. */
let readClasses: readonly unknown[] = [];

export function useReadClasses(names: readonly string[] = []): void {
  readClasses = names;
}

function isHidden(value: Value | undefined): boolean {
  if (Array.isArray(value)) return itemsLeftOut(value.at(-1)) > 0;
  if (isTagged(value))
    return HIDDEN_TAG.test(value.$) || Boolean(value.more) || 'redacted' in value || readClasses.includes(value.class);
  if (!isFields(value)) return false;
  return (
    Boolean(value.$more ?? value.$private) ||
    readClasses.includes(value.$class) ||
    OPAQUE_CLASS.test(typeof value.$class === 'string' ? value.$class : '')
  );
}

/** The replay passed a placeholder on to here. */
function reconcilePassed(before: Value, after: Scalar, path: string, onGap: OnGap): Value {
  const mark = isHidden(before) || isTagged(before) || isFields(before) ? (markOf(before) as Scalar) : undefined;
  if (mark?.$ === 'redacted' && after.$ === 'redacted' && mark.n && after.n && mark.n !== after.n)
    return 'another secret';
  // Under a secret's name, anything is recorded as redacted.
  const isSame = mark && areEqual(mark, after) && (mark.$ === 'redacted' || mark.n === after.n);
  if (!isSame) onGap(path);
  return before;
}

/** The replay's value, with each part that cannot be told from the recording's replaced by that. */
function reconcile(before: Value | undefined, after: Value, path: string, onGap: OnGap): Value {
  if (before === undefined) return after;
  if (isTagged(after) && 'passed' in after) return reconcilePassed(before, after, path, onGap);
  const unmarked = typeof after === 'string' ? after.replace(MARKER, REDACTED) : undefined;
  if (unmarked !== undefined && unmarked !== after) {
    const text = isTagged(before) && 'text' in before ? before.text : isTagged(before) ? REDACTED : undefined;
    if (text !== unmarked) onGap(path);
    return before;
  }
  if (isHidden(before) || isHidden(after)) {
    // A secret that is missing is never hidden.
    const isMissing = [before, after].some((each) => each === null || (isTagged(each) && each.$ === 'undefined'));
    if (!isMissing) onGap(path);
    return isMissing ? after : before;
  }
  if (typeof after !== 'object' || after === null) return after;
  if (Array.isArray(after))
    return Array.isArray(before)
      ? after.map((item, at) => reconcile(before[at], item, `${path}[${at}]`, onGap))
      : after;
  if (isCollection(after))
    return isCollection(before)
      ? { ...after, items: after.items.map((item, at) => reconcile(before.items[at], item, path, onGap)) }
      : after;
  if (!isFields(after) || !isFields(before)) return after;
  const fields: Fields = { ...after };
  for (const key of dataKeys(after))
    fields[key] = reconcile(fieldOf(before, key), after[key]!, joinPath(path, keyStep(unescapeKey(key))), onGap);
  return fields;
}

function withoutErrorDetails(value: Value): Value {
  if (typeof value !== 'object' || value === null || isHidden(value) || isTagged(value)) return value;
  if (Array.isArray(value)) return value.map(withoutErrorDetails);
  const kept = Object.entries(value).filter(([key]) => !value.$error || !NOT_OF_THE_ERROR.includes(key));
  return Object.fromEntries(kept.map(([key, member]) => [key, withoutErrorDetails(member)]));
}

export function compareValues(
  recorded: Value | undefined,
  replayed: Value | undefined,
  path: string,
  onGap: OnGap,
): Difference[] {
  const json = JSON.stringify(replayed) ?? '';
  // Most values are the same to the letter, and have nothing hidden in them.
  if (
    !/"\$(?:":"(?!undefined|date|map|set|bigint)|more|private|class)|xhidden/.test(json) &&
    json === (JSON.stringify(recorded) ?? '')
  )
    return [];
  const [before, after] = [recorded, replayed].map((value) =>
    value !== undefined && json.includes('"$error"') ? withoutErrorDetails(value) : value,
  );
  const differences = differencesBetween(
    before,
    after === undefined ? after : reconcile(before, after, path, onGap),
    path,
  );
  // An item that moved has no earlier value of its own.
  return differences.map((change) => ({
    path: change.path,
    before: change.kind === 'moved' ? `(this item was at ${change.from})` : change.before,
    after: change.after,
  }));
}
