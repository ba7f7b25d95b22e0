// Finds where in raw events free text could be shown. What is shown differs from the bytes in three ways, and each has a scan:
//
// 1. Plain ASCII is there as it is, in some letter case.
// 2. A string with other letters or with colour codes is decoded, and put in search form.
// 3. Some text is put together from several parts: a log line, `Name: message`, `5n`. The events that can hold such a
//    text are parsed and searched. A single word can only be made by a `%` placeholder, so ids and names, which are
//    what is mostly looked for, need almost none of this.
import type { Value } from '../../../../observer/src/protocol/values.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import {
  anyOf,
  byBytes,
  byPattern,
  bytePattern,
  ESCAPES,
  inJson,
  inLines,
  inStrings,
  NON_ASCII,
  type Scan,
} from './byte-scans.js';
import { findInLog, findInThrown, findText } from './find-text.js';
import { searchForm } from './search-form.js';

/** No space, and none of the punctuation that parts are joined with. */
const WORD = /^(?!ƒ)[\p{L}\p{N}\p{M}_@/+=$-]+$/u;
/** The end of a bigint, or digits that may be a count, as in `(12) […]` and `1,024 more`. */
const ADDED_DIGITS = /^(-?\d*n|\d{1,3})$/;
/** The words that the console adds when it shows a value. */
const ADDED_WORDS =
  'thrown the value error more not captured truncated called contents visible private fields undefined null';

/** The start of an error, or of a tagged value that is shown as more than its own text. */
const COMPOSED_VALUE = /^\$(?:error|more|private|":(?!"undefined"|"date","text":"[^"]*"\}))/;
const LONGEST_TAG = 64;

const composedValues: Scan = (bytes) =>
  byBytes('$')(bytes).filter((at) => COMPOSED_VALUE.test(bytes.toString('latin1', at, at + LONGEST_TAG)));

/** Events with such a value, a log line or anything that was thrown. */
const COMPOSED = anyOf(composedValues, byBytes('log"'), byPattern(/"error":/g));

/** A run this long is rare enough to be worth looking for first. */
const CASELESS_RUN = /[\d._:-]{4,}/;

/** Comparing bytes is several times quicker than a pattern that ignores case, and most ids have a run of digits. */
function inAnyCase(text: string): Scan {
  const json = inJson(text);
  const run = /^[ -~]*$/.test(json) ? CASELESS_RUN.exec(json) : null;
  if (!run) return byPattern(new RegExp(bytePattern(text), 'gi'));
  const runs = byBytes(run[0]);
  return (bytes) =>
    runs(bytes).filter((at) => {
      const start = at - run.index;
      return bytes.toString('latin1', start, start + json.length).toLowerCase() === json;
    });
}

const isWholeWord = (needle: string): boolean =>
  WORD.test(needle) && !ADDED_DIGITS.test(needle) && !ADDED_WORDS.includes(needle);

function eventHolds(line: string, needle: string): boolean {
  const holds = quietly(() => {
    const { type, value, error, set } = JSON.parse(line) as Record<string, Value | undefined>;
    if (error !== undefined && findInThrown(error, needle, '')) return true;
    const find = type === 'log' ? findInLog : findText;
    return [value, set].some((part) => part !== undefined && find(part, needle, '') !== undefined);
  });
  return holds ?? true;
}

/** The scans tell strings apart by their quotes, so they look for the longest part of a text that has none. */
export function longestUnquotedPart(text: string): string {
  return text.split('"').reduce((longest, part) => (part.length > longest.length ? part : longest));
}

export function textPrefilter(text: string): Scan | undefined {
  const needle = searchForm(text);
  const part = longestUnquotedPart(needle);
  if (!part) return undefined;
  return anyOf(
    inAnyCase(part),
    inStrings(anyOf(NON_ASCII, ESCAPES), part),
    isWholeWord(needle)
      ? inLines(byBytes('%'), (line) => line.includes('"log"') && eventHolds(line, needle))
      : inLines(COMPOSED, (line) => eventHolds(line, needle)),
  );
}
