import { parseSegments, SEGMENT, type Segment } from '../../model/value-paths.js';
import { WARNING_KINDS } from '../../model/warning-kinds.js';
import { parseLocalTime } from './local-time.js';

export const FIELDS = {
  flow: 'the name of the flow',
  step: 'a step that ran',
  status: 'how it ended',
  id: 'its correlation id, or its own',
  run: 'the id of a durable run',
  process: 'the name, script or pid of its process',
  since: 'how long ago it started, such as 10m, or a date',
  is: 'test, pinned or rerun',
  has: 'has:warning',
  warning: 'a kind of warning',
  test: 'a part of the name of its test',
  call: 'a part of a statement or an address',
} as const;
export const MEASURES = { duration: 'such as duration>200ms', retries: 'such as retries>0' } as const;
export const ROOTS = {
  input: 'a value in the input',
  state: 'a value in the state, at any step',
  result: 'a value that a step returned',
  output: 'a value in the output',
  error: 'a field of an error',
} as const;
export const CHOICES: Record<string, string[] | undefined> = {
  status: ['failed', 'rejected', 'completed', 'exited', 'running', 'waiting', 'cancelled', 'interrupted'],
  is: ['test', 'pinned', 'rerun'],
  has: ['warning'],
  warning: WARNING_KINDS,
};

export type Operator = '=' | '!=' | '>' | '>=' | '<' | '<=' | '~';

interface TermBase {
  isNegated: boolean;
  /** As it was typed. */
  source: string;
}

export interface TextTerm extends TermBase {
  kind: 'text';
  text: string;
  isQuoted: boolean;
  /** Only statements, addresses and commands are looked at. */
  isOfCall?: boolean;
}

export interface PathTerm extends TermBase {
  kind: 'path';
  root: keyof typeof ROOTS;
  segments: Segment[];
  operator: Operator;
  text: string;
  isQuoted: boolean;
  /** Written like `error:declined`. An object can equal no text, so there it means "contains". */
  looksWithin: boolean;
}

export interface FieldTerm extends TermBase {
  kind: 'field';
  field: Exclude<keyof typeof FIELDS, 'since' | 'call'>;
  text: string;
}

export interface MeasureTerm extends TermBase {
  kind: 'measure';
  measure: keyof typeof MEASURES | 'ranAt';
  operator: Operator;
  amount: number;
}

/** It can be decided from what is in memory. */
export type SummaryTerm = FieldTerm | MeasureTerm;
export type ValueTerm = TextTerm | PathTerm;
export type Term = SummaryTerm | ValueTerm;

/** Terms that `OR` joins, of which one must hold. Mostly there is just one. */
export type Clause = Term[];

export const isOnValues = (term: Term): term is ValueTerm => term.kind === 'text' || term.kind === 'path';

/** A mistake, and the characters of the query that hold it. */
export class QueryError extends Error {
  constructor(
    message: string,
    readonly start: number,
    readonly end: number,
  ) {
    super(message);
  }
}

export const COMPARISONS = '=, !=, <, <=, > and >=';
const LONE_OR = 'OR needs a term on each side, as in flow:order OR flow:refund.';
const LONGEST_QUERY = 4000;
const UNITS: Record<string, number | undefined> = {
  us: 0.001,
  µs: 0.001,
  ms: 1,
  s: 1e3,
  m: 6e4,
  min: 6e4,
  h: 36e5,
  d: 864e5,
  w: 6048e5,
};
const HEAD = new RegExp(
  String.raw`([\p{L}_][\p{L}\p{N}_]*)((?:${SEGMENT})*)(?::(?=[<>=!]))?(>=|<=|!=|==|[:=<>~])`,
  'uy',
);

export function compare<T extends number | bigint | string>(a: T, operator: Operator, b: T): boolean {
  switch (operator) {
    case '=':
    case '~':
      return a === b;
    case '!=':
      return a !== b;
    case '>':
      return a > b;
    case '>=':
      return a >= b;
    case '<':
      return a < b;
    case '<=':
      return a <= b;
  }
}

/** A sentence to add to a message, with its space in front, or nothing. */
export function didYouMean(word: string, choices: string[]): string {
  const letters = (text: string): string => [...text.toLowerCase()].sort().join('');
  const found =
    choices.find((choice) => letters(choice) === letters(word)) ??
    choices.find((choice) => choice.slice(0, 3).toLowerCase() === word.slice(0, 3).toLowerCase());
  return found ? ` Did you mean ${found}?` : '';
}

function milliseconds(text: string, defaultUnit: string = ''): number | undefined {
  const [, amount, written = ''] = /^(\d*\.?\d+)([a-zµ]*)$/i.exec(text) ?? [];
  const unit = written.toLowerCase() || defaultUnit;
  const scale = Object.hasOwn(UNITS, unit) ? UNITS[unit] : undefined;
  return amount === undefined || scale === undefined ? undefined : Number(amount) * scale;
}

/** One term as it is written, such as `-state.total>100`, which has the name `state`, the path `.total` and the sign `>`. */
interface Token extends TermBase {
  /** Where its name starts, where its value starts, and where it ends. */
  start: number;
  valueStart: number;
  end: number;
  name: string;
  path: string;
  sign: string;
  /** The value with its quotes, and without. */
  raw: string;
  text: string;
  isQuoted: boolean;
}

function fail(token: Token, message: string, from: number = token.valueStart, to: number = token.end): never {
  throw new QueryError(message, from, Math.max(to, from + 1));
}

function withEscapes<T>(token: Token, parse: () => T): T {
  try {
    return parse();
  } catch {
    return fail(token, 'A backslash in quotes starts an escape. Write it twice, or use single quotes.', token.start);
  }
}

function tokenAt(query: string, at: number): Token {
  const isNegated = /^(-[^\s\d]|![\p{L}_"'“])/u.test(query.slice(at));
  const start = at + Number(isNegated);
  HEAD.lastIndex = start;
  const [head = '', name = '', path = '', sign = ''] = HEAD.exec(query) ?? [];
  const valueStart = start + head.length;
  // Curly quotes come with text that is pasted from a chat or a document.
  const [raw = '', double, other] =
    /^(?:("(?:[^"\\]|\\.)*")|('[^']*'|“[^”]*”)|\S*)/.exec(query.slice(valueStart)) ?? [];
  const end = valueStart + raw.length;
  const isQuoted = (double ?? other) !== undefined;
  const text = other?.slice(1, -1) ?? raw;
  const token = {
    isNegated,
    source: query.slice(at, end),
    start,
    valueStart,
    end,
    name,
    path,
    sign,
    raw,
    text,
    isQuoted,
  };
  if (!isQuoted && /^["“]/.test(raw)) fail(token, 'This quote is never closed.', valueStart, query.length);
  return double ? { ...token, text: withEscapes(token, () => JSON.parse(double) as string) } : token;
}

const operatorOf = ({ sign }: Token): Operator => (sign === ':' || sign === '==' ? '=' : sign) as Operator;

function textTerm(token: Token): TextTerm {
  const { raw, text, isQuoted, isNegated, source } = token;
  if (/^[<>=!~]/.test(raw))
    fail(token, 'Write a comparison without spaces, as in duration>200ms. To look for this text, put it in quotes.');
  if (/^(OR|AND|NOT)$/.test(raw))
    fail(
      token,
      `There is no ${source}. Every term must hold unless OR joins it to another, and - in front negates one.`,
    );
  if (/^(input|state|result|output|error)[.[].*[=<>~]/.test(raw))
    fail(token, 'This path cannot be read. Write it like state.cart.items[0].qty, or with ["odd key"].');
  return { kind: 'text', text, isQuoted, isNegated, source };
}

function pathTerm(token: Token, root: keyof typeof ROOTS): PathTerm {
  const { path, sign, text, isQuoted, isNegated, source } = token;
  const segments = withEscapes(token, () => parseSegments(path));
  const looksWithin = sign === ':' && !path;
  return { kind: 'path', root, segments, operator: operatorOf(token), text, isQuoted, looksWithin, isNegated, source };
}

function failForName(token: Token): never {
  const { name, path, sign, start } = token;
  const otherwise =
    sign === ':'
      ? ` The fields are ${Object.keys(FIELDS).join(', ')}.`
      : ` A path starts with input or state, as in input.${name}${path}.`;
  const hint = didYouMean(name, Object.keys(path ? ROOTS : { ...FIELDS, ...MEASURES })) || otherwise;
  const message = `There is no field named ${name}.${hint} To look for this text, put it in quotes.`;
  return fail(token, message, start, start + name.length);
}

function measureTerm(token: Token, measure: keyof typeof MEASURES): MeasureTerm {
  const { text, isNegated, source } = token;
  if (/^[<>=]/.test(text)) fail(token, `The comparisons are ${COMPARISONS}.`, token.valueStart - token.sign.length);
  const count = /^\d+$/.test(text) ? Number(text) : undefined;
  const amount =
    measure === 'duration'
      ? (milliseconds(text, 'ms') ?? fail(token, 'Give a time, such as 200ms or 1.5s.'))
      : (count ?? fail(token, 'Give a whole number.'));
  return { kind: 'measure', measure, operator: operatorOf(token), amount, isNegated, source };
}

function sinceTerm(token: Token, now: number): MeasureTerm {
  const { text, isNegated, source } = token;
  const ago = milliseconds(text);
  const amount = ago === undefined ? parseLocalTime(text) : now - ago;
  if (Number.isNaN(amount)) fail(token, 'Give a time such as 10m, 2h or 3d, or a date such as 2026-01-31.');
  return { kind: 'measure', measure: 'ranAt', operator: '>=', amount, isNegated, source };
}

function fieldTerm(token: Token, field: FieldTerm['field']): FieldTerm {
  const { text, isNegated, source } = token;
  const choices = CHOICES[field];
  if (choices && !choices.includes(text.toLowerCase()))
    fail(token, `${field} is one of ${choices.join(', ')}.${didYouMean(text, choices)}`);
  return { kind: 'field', field, text: choices ? text.toLowerCase() : text, isNegated, source };
}

const isKeyOf = <Names extends object>(names: Names, key: PropertyKey): key is keyof Names => Object.hasOwn(names, key);

function termOf(token: Token, now: number): Term {
  const { name, path, sign, raw, start, valueStart } = token;
  if (!name) return textTerm(token);
  if (!raw) fail(token, `${name}${path}${sign} needs a value right after it.`, start);
  const key = name.toLowerCase();
  if (isKeyOf(ROOTS, key)) return pathTerm(token, key);
  if (!path && isKeyOf(MEASURES, key)) return measureTerm(token, key);
  if (path || !isKeyOf(FIELDS, key)) return failForName(token);
  if (operatorOf(token) !== '=')
    fail(token, `${key} takes a colon, as in ${key}:${raw}.`, valueStart - sign.length, valueStart);
  if (key === 'call')
    return {
      kind: 'text',
      text: token.text,
      isQuoted: token.isQuoted,
      isOfCall: true,
      isNegated: token.isNegated,
      source: token.source,
    };
  return key === 'since' ? sinceTerm(token, now) : fieldTerm(token, key);
}

/** Terms are separated by spaces, and all must hold, except that `OR` joins its two neighbours. Throws a `QueryError`. */
export function parseQuery(query: string, now: number = Date.now()): Clause[] {
  if (query.length > LONGEST_QUERY)
    throw new QueryError(`A query can have up to ${LONGEST_QUERY} characters.`, LONGEST_QUERY, query.length);
  const afterSpaces = (from: number): number => query.length - query.slice(from).trimStart().length;
  const clauses: Clause[] = [];
  let openOr: Token | undefined;
  for (let at = afterSpaces(0); at < query.length;) {
    const token = tokenAt(query, at);
    at = afterSpaces(token.end);
    if (token.source === 'OR') {
      if (openOr || !clauses.length) fail(token, LONE_OR);
      openOr = token;
      continue;
    }
    const term = termOf(token, now);
    if (term.kind === 'text' && !term.text) continue;
    if (openOr) clauses.at(-1)?.push(term);
    else clauses.push([term]);
    openOr = undefined;
  }
  if (openOr) fail(openOr, LONE_OR);
  return clauses;
}
