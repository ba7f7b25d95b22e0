// Finds the value that follows a secret's name in a text, in each syntax in which the two can meet.
import { LONGEST_NAME, type Secrecy, type SecretNames } from './names.js';
import { isOrdinaryWord, isPlaceholder, LONGEST_JUDGED, looksGenerated, startsLikeProse } from './ordinary.js';
import { endOfMatch, type Span } from './span.js';
import { bracketedAt, quotedAt } from './value-end.js';

/** A secret's name where it stands in a text. */
interface Mention {
  text: string;
  name: string;
  secrecy: Secrecy;
  /** The few characters in front of the name. At the start of the text, that is a line break. */
  before: string;
}

interface Syntax {
  /** What must end just before the name. */
  before?: RegExp;
  /** What the name itself must match. */
  name?: RegExp;
  /** What lies between the name and the value. */
  between: RegExp;
  /** The secret that starts at this position, if what starts there is one. */
  value: (mention: Mention, at: number) => Span | undefined;
}

const NAME_CHARACTER = /[\p{L}\d_.[\]-]/u;
const REST_OF_NAME = /(?:[\p{L}\d_[\]]|%5[BD]|[.-](?=[\p{L}\d]))*/iuy;
/** In a sentence, a name may go on with one of these. */
const SECOND_WORD = / (?:number|code|hash|value|confirmation|provided|given|used)\b/iy;
const CONTEXT = 24;

const QUOTE = String.raw`(?:\\{0,7}["'\x60]|&quot;)`;
const COLOUR = String.raw`(?:\x1b\[[\d;]{1,12}m){0,3}`;
const CLOSE = String.raw`${QUOTE}?[\])]?${COLOUR}`;
const GAP = String.raw`[ \t]{0,40}${COLOUR}`;
const sticky = (source: string): RegExp => new RegExp(source, 'iy');

/* eslint-disable no-control-regex -- a colour code ends a value */
const WORD = /(?:[^\s"\\\x1b]|\\(?![rn"]))+/y;
const PARAMETER = /(?:[^\s&"\\\x1b;]|\\(?![rn"])|;(?![\w ]{1,30}=| |$))+/y;
/* eslint-enable no-control-regex */
const REST_OF_LINE = /[^\r\n]+/y;
const REST_OF_INLINE_HEADER = /(?:[^\r\n'"\\]|\\(?![rn"])|(?<==)"[^"\r\n]*")+/y;
const SCHEME = /(?:basic|bearer|digest|token|negotiate) +/iy;
/** The lines of a YAML block, which are indented more than its key. */
const BLOCK = /[|>][+-]?\r?\n([ \t]+)[^\r\n]*(?:\r?\n\1[^\r\n]*)*/y;

const startsLine = ({ before }: Mention): boolean => /[\r\n][ \t>-]*$/.test(before);
const isInSentence = ({ before }: Mention): boolean => /[A-Za-z] $/.test(before);
const isChosenByPeople = ({ name }: Mention): boolean => /pass|pwd/i.test(name);
const isNumeric = ({ name }: Mention): boolean => /(?:pin|cv[vc]|ssn|otp|card\W?number|credit\W?card)$/i.test(name);

/** The first word at a position, as far as it is needed to judge it. */
const wordAt = (text: string, at: number): string => /^[^\s&"]*/.exec(text.slice(at, at + LONGEST_JUDGED))?.[0] ?? '';

/** From a position to where a pattern ends, without the punctuation of the sentence around it. */
function reach(text: string, at: number, pattern: RegExp): Span | undefined {
  let end = endOfMatch(pattern, text, at) ?? at;
  while (end > at && ",)]}'".includes(text.charAt(end - 1))) end--;
  return end > at ? [at, end] : undefined;
}

function quoted({ text, secrecy }: Mention, at: number): Span | undefined {
  const span = quotedAt(text, at);
  if (!span) return undefined;
  const content = text.slice(...span);
  const isOrdinary = secrecy === 'doubtful' && (isOrdinaryWord(content) || content.includes(' '));
  return isOrdinary || isPlaceholder(content) ? undefined : span;
}

/** Made of parameters alone, as `md5($1 || $2)` is, or the start of a `CASE`, or the same column of another table. */
function isSqlExpression({ text, name }: Mention, at: number): boolean {
  const onwards = text.slice(at, at + LONGEST_JUDGED);
  const column = /^\w{1,30}\.(\w+)(?:[\s,;)]|$)/.exec(onwards)?.[1];
  return column === name || /^\w{0,30}\((?:\$\d+|::\w+|[?|, ])+\)|^case\s+(?:\w+\s+)?when\s/i.test(onwards);
}

/** A value in quotes or brackets, or else what `bare` makes of it. */
const delimitedOr =
  (bare: Syntax['value']): Syntax['value'] =>
  (mention, at) => {
    const { text, secrecy } = mention;
    if (/^(?:\\*["'`]|&quot;)/.test(text.slice(at, at + 8))) return quoted(mention, at);
    if (isSqlExpression(mention, at)) return undefined;
    const word = wordAt(text, at);
    if (isPlaceholder(word) || /^[{<]{1,2}[\w .-]+[}>]/.test(text.slice(at, at + LONGEST_JUDGED))) return undefined;
    if (secrecy === 'secret') return bracketedAt(text, at) ?? bare(mention, at);
    return isOrdinaryWord(word) || /^[[{(]|^\d{1,5}\W?$/.test(word) ? undefined : bare(mention, at);
  };

function afterEquals(mention: Mention, at: number): Span | undefined {
  const { text, name, before } = mention;
  const isSpaced = text[at - 1] === ' ';
  const isCode = /^[a-z_]+(?:\.[a-z_]*$|\.[a-z_.]+[;,)]*$|[.a-z_]*\()|^(?:await|new)$/i.test(wordAt(text, at));
  if (isSpaced && isCode) return undefined;
  if (/[?&]$/.test(before)) return reach(text, at, /[^\s&"#\\]+/y);
  // In a .env or an .ini file a value may hold spaces, and in a connection string it ends at a semicolon.
  const isSetting = startsLine(mention) && (isSpaced || name === name.toUpperCase());
  if (isSetting && !/^\S* \S+=/.test(text.slice(at, at + LONGEST_JUDGED))) return reach(text, at, REST_OF_LINE);
  return reach(text, at, before.endsWith(';') ? /[^;"\r\n]+/y : PARAMETER);
}

/** After a colon may come a secret, as in a header or in YAML, or a remark, as in "Cannot refresh token: timed out". */
function afterColon(mention: Mention, valueAt: number): Span | undefined {
  const { text, name, secrecy, before } = mention;
  const block = endOfMatch(BLOCK, text, valueAt);
  if (block !== undefined) return [valueAt, block];
  const isTight = text[valueAt - 1] === ':';
  // A host's port, a file's line, or a part of a longer name.
  if (isTight && (/[/\\@:]$/.test(before) || /\d\d$/.test(name) || /[:/]/.test(text.charAt(valueAt)))) return undefined;
  const isHeader = /(?:authorization|cookie)$/i.test(name);
  const at = endOfMatch(SCHEME, text, valueAt) ?? valueAt;
  const word = wordAt(text, at);
  if (word.replace(/\W+$/, '').length < 3 || isOrdinaryWord(word) || isPlaceholder(word)) return undefined;
  if (isNumeric(mention) && isInSentence(mention) && !/\d{3}/.test(word)) return undefined;
  const mayBeRemark =
    secrecy === 'doubtful' || (isInSentence(mention) && !isChosenByPeople(mention) && !isNumeric(mention));
  if (mayBeRemark && startsLikeProse(text.slice(at, at + LONGEST_JUDGED))) return undefined;
  if (secrecy === 'doubtful' && isInSentence(mention) && !looksGenerated(word)) return undefined;
  if (isHeader) return reach(text, at, startsLine(mention) ? REST_OF_LINE : REST_OF_INLINE_HEADER);
  const isOwnLine = startsLine(mention) && (before.length > 1 || text.includes('\n', at));
  return reach(text, at, isOwnLine ? REST_OF_LINE : isNumeric(mention) ? /\d[\d -]*\d(?!\w)|[^\s",]+/y : WORD);
}

function quotedArgument(mention: Mention, at: number): Span | undefined {
  if (mention.secrecy === 'doubtful' || /unexpected $/i.test(mention.before)) return undefined;
  const span = quoted(mention, at);
  const content = span && mention.text.slice(...span);
  return content && /^\S{3}/.test(content) && !isOrdinaryWord(content) ? span : undefined;
}

/** In `["password", "email"]` the next item is another name. */
function nextInList(mention: Mention, at: number): Span | undefined {
  const span = quotedArgument(mention, at);
  const isHeader = /authorization|cookie|-/i.test(mention.name);
  return span && (isHeader || !/^[a-z_]+$/i.test(mention.text.slice(...span))) ? span : undefined;
}

function afterFlag({ text }: Mention, at: number): Span | undefined {
  const word = wordAt(text, at);
  return isOrdinaryWord(word) || /^(?:-|flag|option)/.test(word) ? undefined : reach(text, at, WORD);
}

/** With only a space after the name, the value must be unmistakable. */
function nextWord(mention: Mention, at: number): Span | undefined {
  const { text, name, secrecy } = mention;
  if (secrecy === 'doubtful' || (isInSentence(mention) && /^cookies?$/i.test(name))) return undefined;
  if (isNumeric(mention)) return reach(text, at, /\d{3}(?:[ -]?\d)*(?!\w)/y);
  return looksGenerated(wordAt(text, at)) ? reach(text, at, WORD) : undefined;
}

const until =
  (pattern: RegExp): Syntax['value'] =>
  ({ text }, at) => {
    const end = endOfMatch(pattern, text, at);
    return end === undefined || isPlaceholder(text.slice(at, end)) ? undefined : [at, end];
  };

/** The first that finds a secret counts. The trigger in forms.ts must match a part of each. */
const SYNTAXES: Syntax[] = [
  // A part of a multipart form
  { before: /name="$/, between: /"(?:\r?\n[\w-]{1,40}:[^\r\n]{0,100})?\r?\n\r?\n/y, value: until(REST_OF_LINE) },
  // <password>…</password>
  { before: /<(?:\w+:)?$/, between: /(?: [^<>]{0,200})?>(?:<!\[CDATA\[)?/y, value: until(/[^<]+?(?=(?:\]\]>)?<\/)/y) },
  // <key>password</key><string>…</string>
  { between: /<\/\w{1,20}>\s{0,40}<(?:value|string)>/iy, value: until(/[^<]+/y) },
  // name="password" value="…", and {"name":"password","value":"…"}
  {
    between: sticky(String.raw`${QUOTE}?,?\s{0,40}(?<![a-z])${QUOTE}?(?:value|content)${QUOTE}? ?[=:] ?`),
    value: delimitedOr(afterColon),
  },
  // password=…, 'password' => …, and PostgreSQL's Key (token)=(…)
  { between: sticky(`${CLOSE}(?:=(?![=>])|${GAP}(?::=|=>|->|=(?!=))${GAP})`), value: delimitedOr(afterEquals) },
  // Headers, YAML, JSON, and what util.inspect prints
  { between: sticky(String.raw`${CLOSE} ?:(?!=)(?:\s{1,40}(?=["'[{]))?${GAP}`), value: delimitedOr(afterColon) },
  // PASSWORD '…', setPassword("…"), password === '…', and Mongoose's Path `password` (`…`)
  { between: sticky(String.raw`${QUOTE}? ?\(|${QUOTE}? (?:[!=]==? |is |like |to )?`), value: quotedArgument },
  // ["x-api-key","…"]
  { between: sticky(String.raw`${QUOTE},\s{0,40}`), value: nextInList },
  // --password …
  { name: /^--/, between: / +/y, value: delimitedOr(afterFlag) },
  // "the password is hunter2", and columns
  { between: /(?: is | was | |\t+)/y, value: nextWord },
];

function mentionAt(text: string, start: number, end: number, names: SecretNames): Mention {
  const name = text.slice(Math.max(start, end - LONGEST_NAME), end).replace(/%5[BD]/gi, '.');
  const before = start < CONTEXT ? `\n${text.slice(0, start)}` : text.slice(start - CONTEXT, start);
  let secrecy = names.ofKey(name);
  if (secrecy === 'none' && !names.isExempt(name)) {
    const previousWord = /[A-Za-z]+ $/.exec(before)?.[0];
    const isQueryKey = name === 'key' && /[?&]$/.test(before) && looksGenerated(wordAt(text, end + 1));
    if (isQueryKey) secrecy = 'secret';
    else if (previousWord) secrecy = names.ofLabel(previousWord + name);
  }
  return { text, name, secrecy, before };
}

function valueAfter(mention: Mention, nameEnd: number): Span | undefined {
  if (mention.secrecy === 'none') return undefined;
  for (const { before, name, between, value } of SYNTAXES) {
    if (before?.test(mention.before) === false || name?.test(mention.name) === false) continue;
    const at = endOfMatch(between, mention.text, nameEnd);
    const span = at === undefined ? undefined : value(mention, at);
    if (span) return span;
  }
  return undefined;
}

/** Goes from one word that may be a secret's name to the next, and never back over a name or a secret. */
export function findNamedValues(text: string, names: SecretNames): Span[] {
  const spans: Span[] = [];
  const { stems } = names;
  for (let from = 0; ;) {
    stems.lastIndex = from;
    const stem = stems.exec(text);
    if (!stem) return spans;
    let start = stem.index;
    while (start > from && NAME_CHARACTER.test(text.charAt(start - 1))) start--;
    const end = endOfMatch(REST_OF_NAME, text, stems.lastIndex) ?? stems.lastIndex;
    const mention = mentionAt(text, start, end, names);
    let span = valueAfter(mention, end);
    const longerEnd = span ? undefined : endOfMatch(SECOND_WORD, text, end);
    if (longerEnd !== undefined)
      span = valueAfter(mention.secrecy === 'none' ? mentionAt(text, start, longerEnd, names) : mention, longerEnd);
    if (span) spans.push(span);
    from = span?.[1] ?? end;
  }
}
