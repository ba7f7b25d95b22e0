// The parts of a state that the observer could not look into. A change within one of them leaves no trace.
import { childrenOf, joinPath, plural } from '../../../observer/src/protocol/display.js';
import { isCollection, isFields, isTagged, type Value } from '../../../observer/src/protocol/values.js';

const MOST_NAMED = 3;

/** A secret is not among these, since the observer does say when one changes. */
function isUnseen(value: Value): boolean {
  if (isFields(value)) return Boolean(value.$private ?? value.$more);
  if (!isTagged(value)) return false;
  return value.$ === 'opaque' || value.$ === 'getter' || value.$ === 'truncated' || Boolean(value.more);
}

function collect(value: Value, path: string, paths: Set<string>): void {
  if (typeof value !== 'object' || value === null) return;
  if (isUnseen(value)) paths.add(path);
  if (isTagged(value) && !isCollection(value)) return;
  // A child with no label is the mark of what was left out of its parent.
  for (const { label, step, value: child } of childrenOf(value))
    collect(child, label ? joinPath(path, step) : path, paths);
}

export function unseenPaths(value: Value, path: string = ''): string[] {
  const paths = new Set<string>();
  collect(value, path, paths);
  return [...paths];
}

export function unseenText(paths: string[]): string {
  const others = paths.length > MOST_NAMED ? [plural(paths.length - MOST_NAMED, 'more place')] : [];
  const places = new Intl.ListFormat('en').format([...paths.slice(0, MOST_NAMED), ...others]);
  return `Changes within ${places} are unseen: not all of ${paths.length > 1 ? 'their' : 'its'} contents could be recorded.`;
}
