// What stands where a secret could, and is none.
import { peekItems } from '../reflect.js';

/** Words that start a remark about a secret, as in "password: too short", or that name a mode, as in `auth: 'basic'`. */
const ORDINARY_WORDS = new Set(
  `a an the this that it its is are was were be has have had must should can cannot could may will does do did no not
  too at of in on to for from with without and or if when only please use enter provide try see check
  required optional missing empty blank invalid valid expired revoked incorrect wrong bad weak strong short long unknown
  malformed mismatch failed failure error denied rejected refused unauthorized forbidden expected unexpected timeout timed
  ok yes off none set unset present absent enabled disabled changed updated reset created deleted found sent accepted
  verified refreshed rotated saved loaded received success minimum maximum min max length value field path cast validator
  string number boolean object text varchar read write create delete update include omit same-origin
  basic bearer digest oauth token tokens auth authentication authorization scheme header prefix credentials`.split(
    /\s+/,
  ),
);

const PLACEHOLDERS = [
  /null|undefined|true|false|nil|none|nan|default/,
  // SQL parameters and format marks
  /\$\d{1,5}|\?\d{0,5}|[:@][a-z_]{1,30}\d?|%[sdifoOj]/,
  // Templates and usage lines
  /\$\{[^}]*\}?|\{\{[^}]*\}{0,2}|\{[a-z_]+\}|<[a-z _-]+>|process\.env\.\w+/,
  // What is hidden already
  /\*+|\.{3}|…|\[(?:redacted|filtered|hidden|object|function|getter|array)[\w :]*\]?|\[\]|\{\}/,
];
const PLACEHOLDER = new RegExp(`^(?:${PLACEHOLDERS.map(({ source }) => source).join('|')})[.,;)'"]*$`, 'i');

/** A value is judged by this much of it, which keeps a scan linear. */
export const LONGEST_JUDGED = 120;

export const isPlaceholder = (value: string): boolean =>
  !value || (value.length <= LONGEST_JUDGED && (PLACEHOLDER.test(value) || /^\$[A-Z]+(_[A-Z]+)+$/.test(value)));

export const isOrdinaryWord = (word: string): boolean =>
  word.length < 20 && ORDINARY_WORDS.has(word.toLowerCase().replace(/[.,;:!?)]+$/, ''));

/** Whether a text starts like a sentence or with an error's code. No generated key or token does. */
export const startsLikeProse = (text: string): boolean =>
  /^(?:[A-Z]?[a-z']{1,14}(?:[A-Z][a-z]{1,12})?[,:]? [A-Za-z]|E[A-Z_]{4,20}\b|[A-Z][A-Za-z]{1,30}Error\b|[45]\d\d\b)/.test(
    text,
  );

/** Whether a word is unlike any of a language: it mixes letters with digits, or is long and mixes cases. */
export function looksGenerated(word: string): boolean {
  const start = word.slice(0, LONGEST_JUDGED);
  if (start.length < 5 || /^[\d.:TZ+-]+[a-z]{0,4}[.,]?$|^(?:sha|md|[ehr]s|oauth|base|utf-?)\d+\W?$/i.test(start))
    return false;
  if (/^[(/]|:\/\//.test(start)) return false;
  return /\d/.test(start) ? /[a-z]/i.test(start) : start.length >= 24 && /[a-z][A-Z]{2}/.test(start);
}

/** Whether the value of a doubtful name, such as `auth` or `signature`, is a secret. */
export function isSecretUnderDoubtfulName(value: unknown): boolean {
  // A user and a password may come as a pair.
  const pair = peekItems(value, 3);
  if (pair.length === 2) return typeof pair[1] === 'string' && isSecretUnderDoubtfulName(pair[1]);
  if (typeof value !== 'string' || value.length < 3 || /\s/.test(value.slice(0, LONGEST_JUDGED))) return false;
  return !isPlaceholder(value) && !isOrdinaryWord(value);
}
