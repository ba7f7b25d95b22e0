import { parseSegments, SEGMENT, type Segment } from '../../model/value-paths.js';

export const FIELDS = {
  flow: 'the name of the flow',
  step: 'a step that ran',
  status: 'how it ended',
  id: 'its correlation id, or its own',
  run: 'the id of a durable run',
  process: 'the name, script or pid of its process',
  since: 'how long ago it started, such as 10m, or a date',
  is: 'test, pinned or rerun',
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
};

export type Operator = '=' | '!=' | '>' | '>=' | '<' | '<=' | '~';

export type Term = { isNegated: boolean } & (
  | { kind: 'text'; text: string }
  | { kind: 'field'; field: Exclude<keyof typeof FIELDS, 'since'>; text: string }
  | { kind: 'measure'; measure: keyof typeof MEASURES | 'ranAt'; operator: Operator; amount: number }
  | { kind: 'path'; root: keyof typeof ROOTS; segments: Segment[]; operator: Operator; text: string; isQuoted: boolean }
);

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

export const compare = (a: number | string, operator: Operator, b: number | string): boolean =>
  ({ '=': a === b, '~': a === b, '!=': a !== b, '>': a > b, '>=': a >= b, '<': a < b, '<=': a <= b })[operator];

function nearest(word: string, choices: string[]): string {
  const letters = (text: string): string => [...text.toLowerCase()].sort().join('');
  const found =
    choices.find((choice) => letters(choice) === letters(word)) ??
    choices.find((choice) => choice.slice(0, 3) === word.slice(0, 3).toLowerCase());
  return found ? ` Did you mean ${found}?` : '';
}

function milliseconds(text: string, defaultUnit?: string): number | undefined {
  const [, amount, unit = ''] = /^(\d*\.?\d+)([a-zµ]*)$/i.exec(text) ?? [];
  const scale = Object.hasOwn(UNITS, unit.toLowerCase() || (defaultUnit ?? ''))
    ? UNITS[unit.toLowerCase() || defaultUnit!]
    : undefined;
  return amount === undefined || scale === undefined ? undefined : Number(amount) * scale;
}

/** Terms are separated by spaces, and all must hold. Throws a `QueryError`. */
export function parseQuery(query: string, now: number = Date.now()): Term[] {
  if (query.length > LONGEST_QUERY)
    throw new QueryError(`A query can have up to ${LONGEST_QUERY} characters.`, LONGEST_QUERY, query.length);
  const terms: Term[] = [];
  for (let at = 0; (at += /^\s*/.exec(query.slice(at))![0].length) < query.length;) {
    const isNegated = /^-[^\s\d]/.test(query.slice(at));
    const start = (HEAD.lastIndex = at + Number(isNegated));
    const [head = '', name = '', path = '', sign = ''] = HEAD.exec(query) ?? [];
    const valueStart = start + head.length;
    // Curly quotes come with text that is pasted from a chat or a document.
    const [raw, double, other] = /^(?:("(?:[^"\\]|\\.)*")|('[^']*'|“[^”]*”)|\S*)/.exec(query.slice(valueStart))!;
    at = valueStart + raw.length;
    const fail = (message: string, from: number = valueStart, to: number = at): never => {
      throw new QueryError(message, from, Math.max(to, from + 1));
    };
    const attempt = <T>(parse: () => T): T => {
      try {
        return parse();
      } catch {
        return fail('A backslash in quotes starts an escape. Write it twice, or use single quotes.', start);
      }
    };
    const isQuoted = (double ?? other) !== undefined;
    if (!isQuoted && /^["“]/.test(raw)) fail('This quote is never closed.', valueStart, query.length);
    const text = double ? attempt(() => JSON.parse(double) as string) : (other?.slice(1, -1) ?? raw);
    const key = name.toLowerCase();
    const operator = (sign === ':' || sign === '==' ? '=' : sign) as Operator;

    if (!head) {
      if (!isQuoted && /^[<>=!~]/.test(raw)) fail('Write a comparison without spaces, as in duration>200ms.');
      if (!isQuoted && /^(OR|AND|NOT)$/.test(raw))
        fail(`There is no ${raw}. Every term must hold, and - in front negates one.`);
      if (!isQuoted && /^(input|state|result|output|error)[.[].*[=<>~]/.test(raw))
        fail('This path cannot be read. Write it like state.cart.items[0].qty, or with ["odd key"].');
      if (text) terms.push({ kind: 'text', text, isNegated });
    } else if (!raw) {
      fail(`${head} needs a value right after it.`, start);
    } else if (Object.hasOwn(ROOTS, key)) {
      terms.push({
        kind: 'path',
        root: key as keyof typeof ROOTS,
        segments: attempt(() => parseSegments(path)),
        operator,
        text,
        isQuoted,
        isNegated,
      });
    } else if (path || !(Object.hasOwn(FIELDS, key) || Object.hasOwn(MEASURES, key))) {
      const guess = nearest(name, Object.keys(path ? ROOTS : { ...FIELDS, ...MEASURES }));
      const hint =
        guess ||
        (sign === ':'
          ? ` The fields are ${Object.keys(FIELDS).join(', ')}.`
          : ` A path starts with input or state, as in input.${name}${path}.`);
      fail(
        `There is no field named ${name}.${hint} To look for this text, put it in quotes.`,
        start,
        start + name.length,
      );
    } else if (Object.hasOwn(MEASURES, key)) {
      const amount = key === 'duration' ? milliseconds(text, 'ms') : /^\d+$/.test(text) ? Number(text) : undefined;
      const measure = key as keyof typeof MEASURES;
      terms.push({
        kind: 'measure',
        measure,
        operator,
        amount: amount ?? fail(key === 'duration' ? 'Give a time, such as 200ms or 1.5s.' : 'Give a whole number.'),
        isNegated,
      });
    } else if (operator !== '=') {
      fail(`${key} takes a colon, as in ${key}:${raw}.`, valueStart - sign.length, valueStart);
    } else if (key === 'since') {
      const ago = milliseconds(text);
      // A date alone means the start of that day here, and not in UTC.
      const amount =
        ago === undefined
          ? /^\d{4}-\d\d-\d\d/.test(text)
            ? Date.parse(text.length === 10 ? `${text}T00:00` : text)
            : NaN
          : now - ago;
      terms.push({
        kind: 'measure',
        measure: 'ranAt',
        operator: '>=',
        amount: Number.isNaN(amount)
          ? fail('Give a time such as 10m, 2h or 3d, or a date such as 2026-01-31.')
          : amount,
        isNegated,
      });
    } else {
      const choices = CHOICES[key];
      if (choices && !choices.includes(text.toLowerCase()))
        fail(`${key} is one of ${choices.join(', ')}.${nearest(text, choices)}`);
      terms.push({ kind: 'field', field: key as 'flow', text: text.toLowerCase(), isNegated });
    }
  }
  return terms;
}
