// What a step's calls come to: which are alike, how each went, and what became of a transaction.
import { plainText } from '../../../observer/src/protocol/display.js';
import { fieldOf, isFields, type Value } from '../../../observer/src/protocol/values.js';
import { getOrAdd } from '../support/maps.js';
import type { Attempt, Call } from './execution.js';

/** Fewer than this of one kind are listed one by one. */
const FEWEST_FOLDED = 3;
/** A loop over fewer items is ordinary. */
export const MANY_CALLS = 10;
const MOST_SHAPES = 5000;

const TRANSACTION_CONTROL = /^(?:begin|start transaction|commit|end|rollback|savepoint|release|set)\b/i;
/** A part of a path or a key that is an id: it has a digit and is not a version, or is long and has no break in it. */
const ID = /^(?!v\d{1,2}(?:[a-z]+\d*)?$|oauth2$|s3$)[^]*\d|^\w{24,}$|@|%40/;

/** Calls that differ only in their values. */
export interface CallGroup {
  shape: string;
  /** Positions among the attempt's calls, in order. */
  positions: number[];
}

const shapes = new Map<string, string>();

/** A local server that takes any free port has another after each restart. */
export const withoutFreePort = (address: string): string =>
  address.replace(/(\/\/(?:127\.0\.0\.1|localhost|\[::1\])):[3-6]\d{4}\b/, '$1');

function shapeOfName(protocol: Call['protocol'], name: string): string {
  if (protocol === 'sql')
    return name
      .replace(/'(?:[^']|'')*'?|(?<![\w$"`])\d+(?:\.\d+)?\b/g, '?')
      .replace(/\((?:\?|\$\d+)(?:, ?(?:\?|\$\d+))+\)/g, '(…)');
  const [, start = '', rest = ''] = /^(\S+ (?:\w+:\/\/[^/]*)?)(.*)$/.exec(name) ?? [undefined, name];
  const placeholder = protocol === 'http' ? ':id' : '*';
  return (
    withoutFreePort(start) +
    rest.replace(protocol === 'http' ? /[^/]+/g : /[^:/]+/g, (part) => (ID.test(part) ? placeholder : part))
  );
}

/** Its statement, address or command without the values in it. */
export function shapeOf({ protocol, name }: Call): string {
  if (shapes.size > MOST_SHAPES) shapes.clear();
  return protocol ? getOrAdd(shapes, name, () => shapeOfName(protocol, name)) : name;
}

export const isTransactionControl = ({ protocol, name }: Call): boolean =>
  protocol === 'sql' && TRANSACTION_CONTROL.test(name);

/** In the order of each group's first call. Only the calls that pass `test` are taken. */
export function groupCalls({ calls = [] }: Attempt, test: (call: Call) => boolean = () => true): CallGroup[] {
  const groups = new Map<string, CallGroup>();
  calls.forEach((call, position) => {
    if (!call.protocol || !test(call)) return;
    const shape = shapeOf(call);
    getOrAdd(groups, shape, () => ({ shape, positions: [] })).positions.push(position);
  });
  return [...groups.values()];
}

const lineOf = ({ site }: Call): string => (site ? `${site.file}:${site.line}` : '');

/** Names such as `ann` and `bob` do not look like ids, until one line has asked for many of them in one place. */
function shapesWithNames(calls: Call[]): Map<Call, string> {
  const siblings = new Map<string, Call[]>();
  const parentOf = (call: Call): string => shapeOf(call).replace(/(\/\/[^/]+\/.*\/)[^/]+$/, '$1:id');
  for (const call of calls)
    if (call.protocol === 'http') getOrAdd(siblings, `${lineOf(call)} ${parentOf(call)}`, () => []).push(call);
  const many = [...siblings.values()].filter((group) => new Set(group.map(shapeOf)).size >= MANY_CALLS);
  return new Map(many.flat().map((call) => [call, parentOf(call)]));
}

/** As `groupCalls`, but the calls of two lines stay apart, so that each group leads to one place in the source. */
export function groupByLine({ calls = [] }: Attempt, test: (call: Call) => boolean): CallGroup[] {
  const renamed = calls.length < MANY_CALLS ? undefined : shapesWithNames(calls);
  const groups = new Map<string, CallGroup>();
  calls.forEach((call, position) => {
    if (!call.protocol || !test(call)) return;
    const shape = renamed?.get(call) ?? shapeOf(call);
    getOrAdd(groups, `${lineOf(call)} ${shape}`, () => ({ shape, positions: [] })).positions.push(position);
  });
  return [...groups.values()];
}

/** The groups that are shown as one row each, within one branch or outside all. */
export const repeatsIn = (attempt: Attempt, branch: number | undefined): CallGroup[] =>
  groupByLine(attempt, (call) => call.branch === branch && call.depth === 0).filter(
    ({ positions }) => positions.length >= FEWEST_FOLDED,
  );

export const memberOf = (value: Value | undefined, key: string): Value | undefined =>
  isFields(value) ? fieldOf(value, key) : undefined;

export function numberIn(value: Value | undefined, key: string): number | undefined {
  const member = memberOf(value, key);
  return typeof member === 'number' ? member : undefined;
}

export function textIn(value: Value | undefined, key: string): string | undefined {
  const member = memberOf(value, key);
  return member === undefined ? undefined : plainText(member, Infinity);
}

export const httpStatusOf = ({ protocol, value }: Call): number | undefined =>
  protocol === 'http' ? numberIn(value, 'status') : undefined;

/** The driver threw, or the server answered with an error. */
export const wentWrong = (call: Call): boolean => call.error !== undefined || (httpStatusOf(call) ?? 0) >= 400;

/** What a call did to its transaction, if it ended one. */
export function transactionEndOf({ protocol, name, status, value }: Call): 'committed' | 'rolled back' | undefined {
  if (protocol !== 'sql' || status !== 'completed') return undefined;
  if (/^(?:commit|end)\b/i.test(name)) return textIn(value, 'command') === 'ROLLBACK' ? 'rolled back' : 'committed';
  return /^rollback\b(?!.* to )/i.test(name) ? 'rolled back' : undefined;
}

/** The time in which at least one of these calls was under way, so that concurrent ones count once. */
export function timeSpentIn(calls: Call[]): number {
  let [total, reached] = [0, -Infinity];
  for (const { start, end = start } of calls.toSorted((a, b) => a.start - b.start)) {
    total += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return total;
}
