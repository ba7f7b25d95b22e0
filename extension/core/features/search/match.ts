// Whether one execution meets one term, and where.
import { basename } from 'node:path';
import {
  childrenOf,
  clip,
  hasChildren,
  joinPath,
  plainText,
  preview,
} from '../../../../observer/src/protocol/display.js';
import { isFields, isTagged, type Value } from '../../../../observer/src/protocol/values.js';
import type { Execution } from '../../model/execution.js';
import { outputOf } from '../../model/output.js';
import type { RowRef } from '../../model/row-ref.js';
import { isRejected, stepFacts, type Summary } from '../../model/summary.js';
import { valuesAt } from '../../model/value-paths.js';
import { compare, type Term } from './query.js';

export interface Match {
  where: string;
  text: string;
  row?: RowRef;
}

export type SummaryTerm = Extract<Term, { kind: 'field' | 'measure' }>;
export type ValueTerm = Exclude<Term, SummaryTerm>;

export const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

/** Any letter case, and `*` for anything. Names repeat, so each is tested once. */
function nameTest(pattern: string, isRepeated: boolean = true): (name: string | undefined) => boolean {
  const [first = '', ...parts] = pattern.split('*');
  const fits = (name: string): boolean => {
    let at = name.startsWith(first) ? first.length : -1;
    for (const part of parts.slice(0, -1))
      at = at < 0 || !name.includes(part, at) ? -1 : name.indexOf(part, at) + part.length;
    return parts.length ? at >= 0 && name.slice(at).endsWith(parts.at(-1)!) : name === first;
  };
  const known = new Map<string, boolean>();
  return (name) =>
    name !== undefined &&
    (isRepeated ? (known.get(name) ?? known.set(name, fits(name.toLowerCase())).get(name)!) : fits(name.toLowerCase()));
}

export function summaryTest(term: SummaryTerm, pinned: ReadonlySet<string>): (summary: Summary) => boolean {
  if (term.kind === 'measure') return (summary) => compare(summary[term.measure], term.operator, term.amount);
  const { field, text } = term;
  const fits = nameTest(text, field !== 'id' && field !== 'run');
  switch (field) {
    case 'flow':
      return ({ flow }) => fits(flow);
    case 'step':
      return (summary) =>
        summary.stepNames.some((name, index) => fits(name) && stepFacts(summary, index).status !== 'skipped');
    case 'status':
      return text === 'rejected' ? isRejected : ({ status }) => status === text;
    case 'id':
      return ({ callerId, id }) => fits(callerId) || fits(id);
    case 'run':
      return ({ runId }) => fits(runId);
    case 'process': {
      const known = new Map<object, boolean>();
      return ({ process }) =>
        known.get(process) ??
        known.set(process, [process.name, basename(process.command), String(process.pid)].some(fits)).get(process)!;
    }
    case 'is':
      if (text === 'rerun') return ({ rerunOf }) => rerunOf !== undefined;
      return text === 'test' ? ({ process }) => process.testRunner !== undefined : ({ id }) => pinned.has(id);
  }
}

/** The text around a find. */
function excerpt(text: string, needle: string): string | undefined {
  const at = text.toLowerCase().indexOf(needle);
  return at < 0
    ? undefined
    : clip(
        `${at > 30 ? '…' : ''}${text.slice(Math.max(0, at - 30), at + needle.length + 80)}`.replace(/\s+/g, ' '),
        160,
      );
}

/** Free text in what is in memory: names, ids and the failure. */
export function textInSummary(
  { id, flow, callerId, runId, stepNames, failure }: Summary,
  needle: string,
): Match | undefined {
  const found = (where: string, text: string | undefined): Match | undefined =>
    text?.toLowerCase().includes(needle) ? { where, text: excerpt(text, needle)! } : undefined;
  const step = stepsHolding(stepNames, needle);
  return (
    found('id', callerId) ??
    found('run', runId) ??
    found('flow', flow) ??
    found('error', failure && `${failure.name}: ${failure.message}`) ??
    (step < 0
      ? found('id', id === needle ? id : undefined)
      : { where: 'step', text: stepNames[step]!, row: { execution: id, step } })
  );
}

let lastSteps: { names: readonly string[]; needle: string; index: number } | undefined;

/** Neighbouring executions mostly share their list of names. */
function stepsHolding(names: readonly string[], needle: string): number {
  if (lastSteps?.names !== names || lastSteps.needle !== needle)
    lastSteps = { names, needle, index: names.findIndex((name) => name.toLowerCase().includes(needle)) };
  return lastSteps.index;
}

type Place = [root: string, value: Value | undefined, step?: number];

function* placesIn(execution: Execution): Generator<Place> {
  const { input, ignoredInput, steps, revisions, outcome, mapped } = execution;
  yield ['input', input];
  let change = 0;
  for (const [index, { attempts }] of steps.entries()) {
    for (const { value, error, branches, spans = [], late, events, logs } of attempts) {
      for (const part of [{ value, error }, ...branches, ...spans, late])
        yield* [
          ['result', part?.value, index],
          ['error', part?.error, index],
        ] as Place[];
      for (const event of events) yield ['event', event.value, index];
      for (const line of logs) yield ['log', line.parts, index];
    }
    for (; change < (steps[index + 1]?.revisionsBefore ?? revisions.length); change++) {
      yield ['state', revisions[change]?.set, index];
      yield ['input', revisions[change]?.input, index];
    }
  }
  for (const rest of revisions.slice(change)) yield ['state', rest.set];
  yield ['output', outputOf(execution)?.value];
  yield* [
    ['error', outcome.error],
    ['error', mapped?.error],
    ['ignored input', ignoredInput],
  ] as Place[];
}

/** What a leaf reads as. A mark, such as that of a secret, is not the app's text. */
function leafText(value: Value): string | undefined {
  if (isTagged(value)) return value.$ === 'undefined' ? 'undefined' : 'text' in value ? value.text : undefined;
  return typeof value === 'object' && value ? undefined : String(value);
}

function findText(value: Value, needle: string, path: string): [path: string, text: string] | undefined {
  if (!hasChildren(value)) {
    const text = excerpt(leafText(value) ?? '', needle);
    return text === undefined ? undefined : [path, text];
  }
  for (const child of childrenOf(value)) {
    // A stack names every file that was on the way, and would match far too much.
    if (child.label === 'stack' && isFields(value) && value.$error) continue;
    const isKeyFound = child.step.startsWith('.get(') && child.label.toLowerCase().includes(needle);
    const found = isKeyFound
      ? ([joinPath(path, child.step), preview(child.value)] as [string, string])
      : findText(child.value, needle, joinPath(path, child.step));
    if (found) return found;
  }
  return undefined;
}

export const numberIn = (text: string): number =>
  /^-?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : NaN;

function meets(value: Value, { operator, text, isQuoted }: Extract<Term, { kind: 'path' }>): boolean {
  if (operator === '~') return findText(value, text.toLowerCase(), '') !== undefined;
  const actual =
    leafText(value) ??
    (isFields(value) && value.$error
      ? plainText(value.message)
      : hasChildren(value) || isTagged(value)
        ? undefined
        : preview(value));
  if (actual === undefined) return false;
  const [a, b] = [numberIn(actual), isQuoted ? NaN : numberIn(text)];
  // Digits in a string are an id, and two long ids can round to one number.
  if (operator === '=' || operator === '!=')
    return (typeof value === 'number' ? !isQuoted && a === b : actual === text) === (operator === '=');
  return Number.isNaN(b) ? Number.isNaN(a) && compare(actual, operator, text) : compare(a, operator, b);
}

export function matchValues(execution: Execution, term: ValueTerm): Match | undefined {
  for (const [root, value, step] of placesIn(execution)) {
    if (value === undefined || (term.kind === 'path' && term.root !== root)) continue;
    const atPath =
      term.kind === 'path'
        ? valuesAt(value, term.segments, root).find(([, candidate]) => meets(candidate, term))
        : undefined;
    const found =
      term.kind === 'text'
        ? findText(value, term.text.toLowerCase(), root)
        : atPath && [atPath[0], preview(atPath[1], 100)];
    if (!found) continue;
    const where = step === undefined ? found[0]! : `${execution.steps[step]!.name} › ${found[0]}`;
    return { where, text: found[1]!, row: { execution: execution.id, step } };
  }
  return undefined;
}
