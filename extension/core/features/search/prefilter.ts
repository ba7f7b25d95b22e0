// Finds where in raw events a term could match, so that only those executions are parsed. It may say yes wrongly, and never no.
import { escapeKey } from '../../../../observer/src/protocol/values.js';
import { escapeRegExp, numberIn, type ValueTerm } from './match.js';
import { compare, type Operator } from './query.js';

/** Takes a file's bytes, and gives offsets in rising order. */
export type Prefilter = (bytes: Buffer) => number[];

/** Small enough to stay in the processor's cache, and out of the heap's space for large objects. */
const WINDOW = 96 * 1024;
const OVERLAP = 20_000;

/** Any other text is a string in JSON, and its closing quote tells `u7` from `u77`. */
const UNQUOTED = /^(true|false|null)$|[[{…]/;

const inJson = (text: string): string => JSON.stringify(text).slice(1, -1);
/** Bytes are read as Latin-1, which needs no decoding, so patterns are written in UTF-8's bytes. */
const asBytes = (text: string): string => escapeRegExp(Buffer.from(inJson(text)).toString('latin1'));

function anyCase(text: string): string {
  return [...text]
    .map((character) => {
      const forms = new Set([character, character.toLowerCase(), character.toUpperCase()].map(asBytes));
      return character < '\x80' ? asBytes(character) : `(?:${[...forms].join('|')})`;
    })
    .join('');
}

function byPattern(pattern: RegExp, accepts: (found: RegExpExecArray) => boolean = () => true): Prefilter {
  const overlap = Math.min(OVERLAP, pattern.source.length + 64);
  return (bytes) => {
    const offsets: number[] = [];
    for (let start = 0; start < bytes.length; start += WINDOW) {
      const window = bytes.toString('latin1', start, start + WINDOW + overlap);
      pattern.lastIndex = 0;
      for (let found; (found = pattern.exec(window)) && found.index < WINDOW;)
        if (accepts(found)) offsets.push(start + found.index);
    }
    return offsets;
  };
}

function byBytes(needle: Buffer): Prefilter {
  return (bytes) => {
    const offsets: number[] = [];
    for (let at = bytes.indexOf(needle); at >= 0; at = bytes.indexOf(needle, at + needle.length)) offsets.push(at);
    return offsets;
  };
}

/** Passes over numbers with too few or too many digits to fit, which spares reading most of them. */
function outOfRange(operator: Operator, amount: number): string {
  if (!(amount >= 1 && amount < 1e15) || operator === '!=') return '';
  const digits = String(Math.floor(amount)).length;
  const fewer = operator[0] === '<' || digits === 1 ? '' : `(?!\\d{1,${digits - 1}}(?:\\.\\d+)?[,}\\]])`;
  return operator[0] === '>' ? fewer : `${fewer}(?!\\d{${digits + 1}})`;
}

export function prefilterFor(term: ValueTerm): Prefilter | undefined {
  const { text } = term;
  if (term.kind === 'text' || term.operator === '~')
    return text ? byPattern(new RegExp(anyCase(text), 'gi')) : undefined;
  const { operator, isQuoted, segments } = term;
  const amount = isQuoted ? NaN : numberIn(text);
  if (operator === '=' && text && (Number.isNaN(amount) || (String(amount) === text && text.length > 3)))
    return byBytes(Buffer.from(inJson(text) + (Number.isNaN(amount) && !UNQUOTED.test(text) ? '"' : '')));
  const key = segments.at(-1)?.key;
  if (key === undefined || /^\d+$/.test(key)) return undefined;
  // The key is followed by a colon in an object, and by a comma in a Map. Anything but a bare number has to be parsed.
  const pattern = new RegExp(
    `${asBytes(key === escapeKey(key) ? key : key.replace(/^\$/, ''))}"[:,]${outOfRange(operator, amount)}(-?\\d[\\d.e+-]*)?`,
    'g',
  );
  return byPattern(
    pattern,
    ([, number]) => number === undefined || Number.isNaN(amount) || compare(Number(number), operator, amount),
  );
}
