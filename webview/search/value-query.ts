import { childrenOf, hasChildren, joinPath } from '../../observer/src/protocol/display.js';
import { isTagged, type Value } from '../../observer/src/protocol/values.js';

const MOST_TERMS = 8;
const LONGEST_TEXT = 200;

/** A query has no way to name a Map's key that is an object. */
const UNNAMEABLE = /\.get\((?!"(?:[^"\\]|\\.)*"\)|[^()\s]*\))/;

function* termsFor(given: string, value: Value): Generator<string> {
  const path = UNNAMEABLE.test(given) ? '' : given;
  if (hasChildren(value)) {
    for (const child of childrenOf(value)) yield* termsFor(path && joinPath(path, child.step), child.value);
    return;
  }
  if (typeof value !== 'string' && !isTagged(value)) {
    if (value === null || typeof value !== 'object') yield path ? `${path}=${value}` : `"${value}"`;
    return;
  }
  // A mark, such as that of a secret, has no text to look for.
  const text =
    typeof value === 'string'
      ? value
      : value.$ === 'undefined'
        ? 'undefined'
        : 'text' in value
          ? value.text
          : undefined;
  if (text === undefined || (!path && !text)) return;
  const quoted = JSON.stringify([...text.slice(0, 2 * LONGEST_TEXT)].slice(0, LONGEST_TEXT).join(''));
  yield path ? `${path}${text.length > LONGEST_TEXT ? '~' : '='}${quoted}` : quoted;
}

/** The query that finds executions with this value, or with an object's first few. Without a path it is free text. */
export function queryForValue(path: string, value: Value): string {
  const terms: string[] = [];
  for (const term of termsFor(/^(input|state|result|output)\b/.test(path) ? path : '', value)) {
    if (terms.push(term) === MOST_TERMS) break;
  }
  return terms.join(' ');
}
