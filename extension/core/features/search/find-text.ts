// Finds free text in a value as the inspector shows it. Every needle here is in search form.
// Text that is put together here, and so is not in the raw events, must be known to `text-prefilter.ts` too.
import {
  childrenOf,
  errorText,
  hasChildren,
  joinPath,
  plainText,
  preview,
} from '../../../../observer/src/protocol/display.js';
import { isCollection, isFields, isTagged, type Value } from '../../../../observer/src/protocol/values.js';
import { reportError } from '../../model/errors.js';
import { logText } from '../../model/logs.js';
import { excerpt, searchForm } from './search-form.js';

export interface Found {
  path: string;
  text: string;
}

/** What the app's own leaf reads as, with none of the console's wording. A mark, such as that of a secret, has no text. */
export function leafText(value: Value): string | undefined {
  if (isTagged(value)) return value.$ === 'undefined' ? 'undefined' : 'text' in value ? value.text : undefined;
  return typeof value === 'object' && value ? undefined : String(value);
}

const isError = (value: Value): boolean => isFields(value) && Boolean(value.$error);

function firstIn(texts: string[], needle: string, path: string): Found | undefined {
  for (const candidate of texts) {
    const text = excerpt(candidate, needle);
    if (text !== undefined) return { path, text };
  }
  return undefined;
}

function inLeaf(value: Value, needle: string, path: string): Found | undefined {
  const own = leafText(value);
  if (!isTagged(value) || isCollection(value)) return own === undefined ? undefined : firstIn([own], needle, path);
  const shown = plainText(value, Infinity);
  if (own !== undefined) return firstIn([shown, own], needle, path);
  // A mark is found only whole, or `act` would find every secret.
  return searchForm(shown) === needle ? { path, text: shown } : undefined;
}

function inChildren(value: Value, needle: string, path: string): Found | undefined {
  for (const child of childrenOf(value)) {
    // A stack names every file that was on the way, and would match far too much.
    if (child.label === 'stack' && isError(value)) continue;
    const childPath = joinPath(path, child.step);
    const isKeyFound = child.step.startsWith('.get(') && searchForm(child.label).includes(needle);
    const found = isKeyFound
      ? { path: childPath, text: preview(child.value) }
      : findText(child.value, needle, childPath);
    if (found) return found;
  }
  return undefined;
}

/** The lines that an error is shown as, each of which joins several of its fields. */
function errorLines(error: Value): string[] {
  const { issues, explanations } = reportError(error);
  return [
    errorText(error),
    ...issues.flatMap(({ field, message }) => [`${field}: ${message}`, `${field} ${message}`]),
    ...explanations.map(({ text }) => text),
  ];
}

export function findText(value: Value, needle: string, path: string): Found | undefined {
  const found = hasChildren(value) ? inChildren(value, needle, path) : inLeaf(value, needle, path);
  return found ?? (isError(value) ? firstIn(errorLines(value), needle, path) : undefined);
}

/** Anything can be thrown, and is then shown as an error. */
export function findInThrown(thrown: Value, needle: string, path: string): Found | undefined {
  return findText(thrown, needle, path) ?? (isError(thrown) ? undefined : firstIn([errorText(thrown)], needle, path));
}

/** In the line as it is shown, or else in what of its arguments the line has no room for. */
export function findInLog(parts: Value, needle: string, path: string): Found | undefined {
  return firstIn([logText(parts)], needle, path) ?? findText(parts, needle, path);
}
