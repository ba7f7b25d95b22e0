// In `console.log('token: %s', token)` and `console.log('password', password)`, one argument names another.
import { isError } from '../reflect.js';
import type { SecretNames } from './names.js';
import { isOrdinaryWord, startsLikeProse } from './ordinary.js';
import { findSecrets } from './scrub.js';

/** How much of the line on either side of an argument is looked at. */
const CONTEXT = 200;
const MOST_ARGUMENTS = 100;
/** Stands in for an object, which is not formatted. */
const STAND_IN = '{0:0}';

const isPrimitive = (part: unknown): part is string | number | bigint =>
  typeof part === 'string' || typeof part === 'number' || typeof part === 'bigint';

/** The line as it is printed, near enough, and where each argument is in it. */
function layOut(parts: readonly unknown[]): { line: string; places: Map<number, [start: number, end: number]> } {
  const places = new Map<number, [number, number]>();
  let line = '';
  const append = (index: number): void => {
    const part = parts[index];
    const text = isPrimitive(part) ? String(part) : STAND_IN;
    const start = line.length;
    line += text.length > 2 * CONTEXT ? text.slice(0, CONTEXT) + text.slice(-CONTEXT) : text;
    places.set(index, [start, line.length]);
  };
  const [format] = parts;
  let next = 0;
  if (typeof format === 'string') {
    next = 1;
    for (const piece of format.split(/(%[sdifoOjc%])/)) {
      if (!/^%[sdifoOjc]$/.test(piece) || next >= parts.length) line += piece;
      else if (piece === '%c') next++;
      else append(next++);
    }
  }
  for (; next < parts.length; next++) {
    line += ' ';
    append(next);
  }
  return { line, places };
}

/** A name right before an argument is its label even with no punctuation, unless the argument is a remark. */
function followsName(before: string, part: unknown, names: SecretNames): boolean {
  const [, previous = '', last = ''] = /(?:([A-Za-z]{1,20}) )?([\w.-]{1,60}) $/.exec(before) ?? [];
  const label = /^(?:pin|cookies?|key)$/i.test(last) ? `${previous} ${last}` : last;
  if (names.ofLabel(label) !== 'secret') return false;
  if (typeof part === 'string') return !isOrdinaryWord(part) && !startsLikeProse(part);
  return isPrimitive(part) ? String(part).length > 2 : !previous;
}

/** The positions of the arguments of a log call that the text before them names as secrets. */
export function secretArguments(parts: readonly unknown[], names: SecretNames): Set<number> {
  const positions = new Set<number>();
  if (parts.length < 2) return positions;
  const { line, places } = layOut(parts.slice(0, MOST_ARGUMENTS));
  const spans = findSecrets(line, names);
  for (const [index, [start, end]] of places) {
    const part = parts[index];
    if (isError(part)) continue;
    // A secret that the argument shows by itself is hidden within it, like one in any text.
    const isInSecret = spans.some((span) => span[0] <= start + 1 && span[1] > start);
    const showsItself = isInSecret && findSecrets(line.slice(start, end), names).some(([from]) => from === 0);
    const before = line.slice(Math.max(0, start - CONTEXT), start);
    if ((isInSecret && !showsItself) || followsName(before, part, names)) positions.add(index);
  }
  return positions;
}
