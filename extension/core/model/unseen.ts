// The parts of a state that the observer could not look into. A change within one of them leaves no trace.
import { childrenOf, joinPath, plural } from '../../../observer/src/protocol/display.js';
import { isCollection, isFields, isTagged, pairsOf, type Value } from '../../../observer/src/protocol/values.js';

const MOST_NAMED = 3;
/** Reading the body of one of these would use it up. */
const UNREAD_BODY = /^_?(?:Response|Request|Blob|File|IncomingMessage)$/;

/** A secret is not among these, since the observer does say when one changes. */
function isUnseen(value: Value): boolean {
  if (isFields(value)) return Boolean(value.$private ?? value.$more);
  if (!isTagged(value)) return false;
  return value.$ === 'opaque' || value.$ === 'getter' || value.$ === 'truncated' || Boolean(value.more);
}

/** A secret and a function are seen to be there, but not what they hold. */
function isHidden(value: Value): boolean {
  if (isUnseen(value)) return true;
  if (isFields(value)) return typeof value.$class === 'string' && UNREAD_BODY.test(value.$class) && !('body' in value);
  return isTagged(value) && (/^(?:redacted|function|circular)$/.test(value.$) || 'redacted' in value);
}

function collect(value: Value | undefined, path: string, test: (value: Value) => boolean, paths: Set<string>): void {
  if (typeof value !== 'object' || value === null) return;
  if (test(value)) paths.add(path);
  if (isTagged(value) && !isCollection(value)) return;
  if (isCollection(value) && value.$ === 'map') for (const [key] of pairsOf(value)) collect(key, path, test, paths);
  // A child with no label is the mark of what was left out of its parent.
  for (const { label, step, value: child } of childrenOf(value))
    collect(child, label ? joinPath(path, step) : path, test, paths);
}

function pathsWhere(test: (value: Value) => boolean, value: Value | undefined, path: string): string[] {
  const paths = new Set<string>();
  collect(value, path, test, paths);
  return [...paths];
}

export const unseenPaths = (value: Value | undefined, path: string = ''): string[] => pathsWhere(isUnseen, value, path);

/** The parts of a value that cannot be compared with another execution's. */
export const hiddenPaths = (value: Value | undefined, path: string): string[] => pathsWhere(isHidden, value, path);

/** The first few, as in "a, b, c, and 2 more places". */
export function placesText(paths: string[]): string {
  const others = paths.length > MOST_NAMED ? [plural(paths.length - MOST_NAMED, 'more place')] : [];
  return new Intl.ListFormat('en').format([...paths.slice(0, MOST_NAMED), ...others]);
}

export const unseenText = (paths: string[]): string =>
  `Changes within ${placesText(paths)} are unseen: not all of ${paths.length > 1 ? 'their' : 'its'} contents could be recorded.`;
