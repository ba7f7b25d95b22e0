// Whether an execution meets a term, going only by what is in memory.
import { basename } from 'node:path';
import { isRejected, stepFacts, type Summary } from '../../model/summary.js';
import { getOrAdd } from '../../support/maps.js';
import type { Match } from './match.js';
import { compare, type SummaryTerm } from './query.js';
import { excerpt, searchForm } from './search-form.js';

export interface SummaryContext {
  pinned: ReadonlySet<string>;
  /** A rerun carries the correlation id of its original, and does not always answer to it. */
  answersToCallerId: (summary: Summary) => boolean;
}

type NameTest = (name: string | undefined) => boolean;

/** Any letter case and accents, and `*` for anything. */
export function nameTest(pattern: string): NameTest {
  const [first = '', ...middle] = searchForm(pattern).split('*');
  const last = middle.pop();
  return (given) => {
    if (given === undefined) return false;
    const name = searchForm(given);
    if (last === undefined) return name === first;
    if (!name.startsWith(first)) return false;
    let at = first.length;
    for (const part of middle) {
      const found = name.indexOf(part, at);
      if (found < 0) return false;
      at = found + part.length;
    }
    return name.slice(at).endsWith(last);
  };
}

/** For what many executions share, so that each is tested once. */
function remembering<Key, Result>(test: (key: Key) => Result): (key: Key) => Result {
  const known = new Map<Key, Result>();
  return (key) => known.get(key) ?? getOrAdd(known, key, () => test(key));
}

export const processNames = ({ name, command, pid }: Summary['process']): string[] => [
  name,
  basename(command),
  String(pid),
];

export function summaryTest(term: SummaryTerm, context: SummaryContext): (summary: Summary) => boolean {
  if (term.kind === 'measure') return (summary) => compare(summary[term.measure], term.operator, term.amount);
  const { field, text } = term;
  const fits = nameTest(text);
  const fitsShared = remembering(fits);
  switch (field) {
    case 'flow':
      return ({ flow }) => fitsShared(flow);
    case 'step':
      return (summary) =>
        summary.stepNames.some((name, index) => fitsShared(name) && stepFacts(summary, index).status !== 'skipped');
    case 'status':
      return text === 'rejected' ? isRejected : ({ status }) => status === text;
    case 'id':
      return (summary) => (fits(summary.callerId) && context.answersToCallerId(summary)) || fits(summary.id);
    case 'run':
      return ({ runId }) => fits(runId);
    case 'process': {
      const fitsProcess = remembering((process: Summary['process']) => processNames(process).some(fits));
      return ({ process }) => fitsProcess(process);
    }
    case 'has':
      return ({ heeded }) => heeded !== undefined;
    case 'warning':
      return ({ heeded }) => heeded?.some(({ kind }) => kind === text) ?? false;
    case 'test': {
      const holds = remembering(nameTest(`*${text}*`));
      return ({ test }) => holds(test?.name);
    }
    case 'is':
      if (text === 'rerun') return ({ rerunOf }) => rerunOf !== undefined;
      if (text === 'test') return ({ process }) => process.testRunner !== undefined;
      return ({ id }) => context.pinned.has(id);
  }
}

/** Finds free text, given in search form, in names, ids and the failure. */
export function summaryTextFinder(needle: string, context: SummaryContext): (summary: Summary) => Match | undefined {
  const found = (where: string, whole: string | undefined): Match | undefined => {
    const text = whole === undefined ? undefined : excerpt(whole, needle);
    return text === undefined ? undefined : { where, text };
  };
  const flowHolds = remembering((flow: string) => searchForm(flow).includes(needle));
  const stepHolding = remembering((names: readonly string[]) =>
    names.findIndex((name) => searchForm(name).includes(needle)),
  );
  return (summary) => {
    const { id, flow, callerId, runId, stepNames, failure } = summary;
    const inCallerId = found('id', callerId);
    if (inCallerId && context.answersToCallerId(summary)) return inCallerId;
    const match =
      found('run', runId) ??
      (flowHolds(flow) ? found('flow', flow) : undefined) ??
      found('error', failure && `${failure.name}: ${failure.message}`);
    if (match) return match;
    const step = stepHolding(stepNames);
    if (step >= 0) return { where: 'step', text: stepNames[step] ?? '', row: { execution: id, step } };
    return id.length === needle.length && id.toLowerCase() === needle ? { where: 'id', text: id } : undefined;
  };
}
