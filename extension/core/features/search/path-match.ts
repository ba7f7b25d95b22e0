// Whether the value at a path meets a comparison.
import { hasChildren, plainText, preview, withoutColours } from '../../../../observer/src/protocol/display.js';
import {
  isCollection,
  isFields,
  isTagged,
  itemsLeftOut,
  type Value,
} from '../../../../observer/src/protocol/values.js';
import { valuesAt } from '../../model/value-paths.js';
import { findText, leafText, type Found } from './find-text.js';
import { compare, type PathTerm } from './query.js';
import { searchForm } from './search-form.js';

export const numberIn = (text: string): number =>
  /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;

/** The digits of a value that is written like `5n`. */
export const bigintDigits = ({ text, isQuoted }: PathTerm): string | undefined =>
  !isQuoted && /^-?\d+n$/.test(text) ? text.slice(0, -1) : undefined;

export const asksForLength = ({ segments }: PathTerm): boolean => /^(length|size)$/.test(segments.at(-1)?.key ?? '');

/** With what was left out when it was captured. A text that held a secret has no known length. */
function lengthOf(value: Value): number | undefined {
  if (typeof value === 'string') return value.length;
  if (Array.isArray(value)) return value.length + Math.max(0, itemsLeftOut(value.at(-1)) - 1);
  if (isCollection(value)) return value.items.length / (value.$ === 'map' ? 2 : 1) + (value.more ?? 0);
  if (!isTagged(value) || value.$ !== 'text' || value.redacted) return undefined;
  return (value.text ?? '').length + (value.more ?? 0);
}

/** A field that is really named `length` or `size` comes first. */
function candidatesIn(value: Value, term: PathTerm): [path: string, value: Value][] {
  const { segments, root } = term;
  if (!asksForLength(term)) return valuesAt(value, segments, root);
  const last = segments.slice(-1);
  return valuesAt(value, segments.slice(0, -1), root).flatMap(([path, holder]): [string, Value][] => {
    const fields = valuesAt(holder, last, path);
    const length = lengthOf(holder);
    return fields.length || length === undefined ? fields : [[`${path}${last[0]?.step}`, length]];
  });
}

/** An error compares as its message. */
function comparedText(value: Value): string | undefined {
  if (isFields(value) && value.$error)
    return typeof value.message === 'string' ? value.message : plainText(value.message);
  return leafText(value) ?? (hasChildren(value) || isTagged(value) ? undefined : preview(value));
}

function isEqual(value: Value, actual: string, term: PathTerm): boolean {
  const { text, isQuoted } = term;
  if (typeof value === 'number') return !isQuoted && value === numberIn(text);
  if (isTagged(value) && value.$ === 'bigint' && actual === bigintDigits(term)) return true;
  // Digits in a string are an id, and two long ids can round to one number.
  return actual === text || withoutColours(actual) === text;
}

function meets(value: Value, term: PathTerm): boolean {
  const { operator, text, isQuoted } = term;
  if (operator === '~' || (term.looksWithin && hasChildren(value)))
    return findText(value, searchForm(text), '') !== undefined;
  const actual = comparedText(value);
  if (actual === undefined) return false;
  if (operator === '=' || operator === '!=') return isEqual(value, actual, term) === (operator === '=');
  const digits = bigintDigits(term);
  if (digits !== undefined && /^-?\d+$/.test(actual)) return compare(BigInt(actual), operator, BigInt(digits));
  const amount = isQuoted ? NaN : numberIn(digits ?? text);
  if (Number.isNaN(amount)) return Number.isNaN(numberIn(actual)) && compare(actual, operator, text);
  return compare(numberIn(actual), operator, amount);
}

/** Takes the value of the term's root. */
export function findAtPath(value: Value, term: PathTerm): Found | undefined {
  const found = candidatesIn(value, term).find(([, candidate]) => meets(candidate, term));
  return found && { path: found[0], text: preview(found[1], 100) };
}
