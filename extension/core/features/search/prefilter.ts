// Finds where in raw events a term could match, so that only those executions are parsed. It may say yes wrongly, and never no.
import { escapeKey } from '../../../../observer/src/protocol/values.js';
import { anyOf, byBytes, byPattern, bytePattern, ESCAPES, inJson, inStrings, type Scan } from './byte-scans.js';
import { asksForLength, bigintDigits, numberIn } from './path-match.js';
import { compare, type Operator, type PathTerm, type ValueTerm } from './query.js';
import { searchForm } from './search-form.js';
import { longestUnquotedPart, textPrefilter } from './text-prefilter.js';

/** Texts that a value can equal without the bytes holding them: an empty object's preview, or a message that was cut. */
const NOT_IN_BYTES = /[[{…"]|^undefined$/;

/** Passes over numbers with too few or too many digits to fit, which spares reading most of them. */
function outOfRange(operator: Operator, amount: number): string {
  if (!(amount >= 1 && amount < 1e15) || operator === '!=') return '';
  const digits = String(Math.floor(amount)).length;
  const fewer = operator[0] === '<' || digits === 1 ? '' : `(?!\\d{1,${digits - 1}}(?:\\.\\d+)?[,}\\]])`;
  return operator[0] === '>' ? fewer : `${fewer}(?!\\d{${digits + 1}})`;
}

/** Adds the strings in which escapes hide a text. */
const orEscaped = (scan: Scan, text: string): Scan =>
  anyOf(scan, inStrings(ESCAPES, longestUnquotedPart(searchForm(text))));

/** Looks for the value itself, where it has only one spelling and is likely to be rare. */
function byValue(term: PathTerm, amount: number): Scan | undefined {
  const { operator, text } = term;
  if (operator !== '=' || !text || NOT_IN_BYTES.test(text) || bigintDigits(term) !== undefined) return undefined;
  const isNumber = !Number.isNaN(amount);
  if (isNumber && (String(amount) !== text || text.length <= 3)) return undefined;
  // A string's closing quote tells `u7` from `u77`.
  const ending = isNumber || /^(true|false|null)$/.test(text) ? '' : '"';
  return orEscaped(byBytes(inJson(text) + ending), text);
}

/** Looks for the key, and passes over it where a bare number that does not fit follows. Anything else has to be parsed. */
function byKey(key: string | undefined, operator: Operator, amount: number): Scan | undefined {
  if (key === undefined || /^\d+$/.test(key)) return undefined;
  const name = key === escapeKey(key) ? key : key.replace(/^\$/, '');
  // The key is followed by a colon in an object, and by a comma in a Map.
  const pattern = new RegExp(`${bytePattern(name)}"[:,]${outOfRange(operator, amount)}(-?\\d[\\d.e+-]*)?`, 'g');
  const fits = ([, number]: RegExpExecArray): boolean =>
    number === undefined || Number.isNaN(amount) || compare(Number(number), operator, amount);
  // No writer of JSON escapes a letter or a digit of ASCII.
  return /^\w+$/.test(name) ? byPattern(pattern, fits) : orEscaped(byPattern(pattern, fits), name);
}

const longestWord = (text: string): string =>
  text
    .replaceAll(':id', ' ')
    .split(/[^\p{L}_]+/u)
    .reduce((longest, word) => (word.length > longest.length ? word : longest), '');

export function prefilterFor(term: ValueTerm): Scan | undefined {
  if (term.kind === 'text' && !term.isOfCall) return textPrefilter(term.text);
  // A call is also found without its quotes or its values, so only a word is sure to be in the events.
  if (term.kind === 'text') return longestWord(term.text) ? textPrefilter(longestWord(term.text)) : undefined;
  const { text, operator, isQuoted, segments } = term;
  // A length is in no event, but the key of what has it is.
  if (asksForLength(term)) return byKey(segments.at(-2)?.key, operator, NaN);
  if (operator === '~') return textPrefilter(text);
  const amount = isQuoted ? NaN : numberIn(text);
  const whole = byValue(term, amount) ?? byKey(segments.at(-1)?.key, operator, amount);
  if (!term.looksWithin) return whole;
  const within = textPrefilter(text);
  return whole && within && anyOf(whole, within);
}
