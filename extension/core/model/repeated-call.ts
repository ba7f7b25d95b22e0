// One call made many times in an attempt, where one would have done.
import { groupByLine, isTransactionControl, MANY_CALLS, memberOf, textIn, type CallGroup } from './calls.js';
import { fingerprint } from './equality.js';
import type { Attempt, Call } from './execution.js';

const PAGE_PARAMETER =
  /[?&][\w%[\].]*(?:page|offset|cursor|after|before|since|skip|start|marker|continuation)[\w%[\]]*=/i;
/** An offset, or the rows after a key in the order of that key. */
const PAGED_STATEMENT =
  /\boffset [$?:\d]|\blimit \S+ ?, ?[$?\d]|[<>]=? ?[($?:\d'][^]*\border by\b[^]*\blimit (?!1\b)|^fetch /i;
/** Several rows, or a list of keys, in one statement. */
const BATCHED_STATEMENT = /\bvalues ?\([^]*\), ?\(|\bunnest\(/i;
const SHORTEST_PAUSE_MS = 5;

const statementOf = ({ name, request }: Call): string => textIn(request, 'statement')?.replace(/\s+/g, ' ') ?? name;

/** How long after the end of the call before it each call started. */
const gapsBetween = (calls: Call[]): number[] =>
  calls.slice(1).map(({ start }, at) => start - (calls[at]!.end ?? Infinity));

const isMostly = <Item>(items: Item[], test: (item: Item) => boolean): boolean =>
  2 * items.filter(test).length > items.length;

/** It asks the very same thing, and waits in between. */
function isPolling(calls: Call[]): boolean {
  const asked = ({ name, request }: Call): string =>
    fingerprint([name, ...['url', 'body', 'parameters', 'arguments'].map((key) => memberOf(request, key) ?? null)]);
  return isMostly(gapsBetween(calls), (gap) => gap >= SHORTEST_PAUSE_MS) && new Set(calls.map(asked)).size === 1;
}

/** Pages, batches, polls and pipelines are many calls by design. */
function isMeant(calls: Call[]): boolean {
  const protocol = calls[0]?.protocol;
  if (protocol === 'redis')
    return /^\w?SCAN /.test(`${calls[0]?.name} `) || isMostly(gapsBetween(calls), (gap) => gap < 0) || isPolling(calls);
  const isPageOrBatch = (call: Call): boolean =>
    protocol === 'http'
      ? PAGE_PARAMETER.test(textIn(call.request, 'url') ?? '')
      : [PAGED_STATEMENT, BATCHED_STATEMENT].some((pattern) => pattern.test(statementOf(call).slice(0, 5000)));
  const isOneAddress = protocol !== 'http' || new Set(calls.map(({ name }) => name)).size === 1;
  return (isOneAddress && isMostly(calls, isPageOrBatch)) || isPolling(calls);
}

/** The largest such group. */
export function repeatedCallIn(attempt: Attempt): CallGroup | undefined {
  const { calls = [] } = attempt;
  if (calls.length < MANY_CALLS) return undefined;
  return groupByLine(attempt, (call) => !isTransactionControl(call))
    .filter(({ positions }) => positions.length >= MANY_CALLS)
    .sort((a, b) => b.positions.length - a.positions.length)
    .find(({ positions }) => !isMeant(positions.map((at) => calls[at]!)));
}
