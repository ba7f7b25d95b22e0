import { errorText, joined, preview } from '../../../observer/src/protocol/display.js';
import { callDifferences } from '../model/compare-calls.js';
import { differencesOf, type Differences, type Run, type StepPair } from '../model/compare.js';
import type { Change } from '../model/diff.js';
import { errorOf, retriesOf, stepDuration, type Execution } from '../model/execution.js';
import { failureOf, rowOfFailure } from '../model/failure.js';
import { outputOf } from '../model/output.js';
import type { RowRef } from '../model/row-ref.js';
import { mostSimilarSuccess } from '../model/similar-success.js';
import { STATUS_WORDS, type Status } from '../model/status.js';
import type { ListedStep } from '../model/steps.js';
import { briefOf, type ExecutionBrief } from '../model/summary.js';
import { placesText } from '../model/unseen.js';
import type { Traces } from '../workspace/traces.js';
import { described, type DescribedBrief } from './execution-list.js';
import { childText, verdictOf, type Verdict } from './verdict.js';

const CHOICES = 30;
const MOST_CHANGES = 200;
const MOST_STEPS = 1000;
const MOST_CHILDREN = 5;

/** Differences, in which `before` is A's value and `after` is B's. */
export interface ChangeList {
  changes: Change[];
  moreChanges: number;
}

export interface ComparedSide {
  row: RowRef;
  status: Status;
  duration?: number;
  retries: number;
  error?: string;
}

/** The differences are those in the state and the events that first appear at this step, and those in its calls. */
export interface ComparedStep extends ChangeList {
  name: string;
  a?: ComparedSide;
  b?: ComparedSide;
  /** The first few child flows that differ, with the ids of the two where both sides ran it. */
  children: { text: string; a?: string; b?: string }[];
}

/** How an execution ended: its error, its output, or its status. */
export interface Ending {
  row: RowRef;
  status: Status;
  text: string;
}

export interface Comparison {
  a?: DescribedBrief;
  b: ExecutionBrief;
  isNearest: boolean;
  choices: DescribedBrief[];
  verdict: Verdict;
  /** `text` says how far the inputs are the same, where they have no difference to list. */
  input: ChangeList & { text?: string };
  steps: ComparedStep[];
  /** The steps past the limit, which the verdict covers all the same. */
  moreSteps: number;
  ending?: ChangeList & { a: Ending; b: Ending };
}

const listOf = (changes: Change[]): ChangeList => ({
  changes: changes.slice(0, MOST_CHANGES),
  moreChanges: Math.max(0, changes.length - MOST_CHANGES),
});

const under = (root: string, changes: Change[]): Change[] =>
  changes.map((change) => {
    const rooted = (path: string): string => `${root}${/^(?:\[|$)/.test(path) ? '' : '.'}${path}`;
    return { ...change, path: rooted(change.path), from: change.from && rooted(change.from) };
  });

function sideOf({ id }: Execution, listed: ListedStep | undefined): ComparedSide | undefined {
  if (!listed) return undefined;
  const { index, status, step } = listed;
  const error = errorOf(step);
  return {
    row: { execution: id, step: index },
    status,
    duration: stepDuration(step),
    retries: retriesOf(step),
    error: error === undefined ? undefined : errorText(error),
  };
}

function endingOf({ execution, written }: Run): Ending {
  const { id, status, mapped } = execution;
  const failure = failureOf(execution);
  if (failure) return { row: rowOfFailure(execution, failure), status, text: errorText(failure.error) };
  const output = outputOf(execution, written);
  const row: RowRef = { execution: id, part: mapped && 'map' };
  if (output?.value === undefined) return { row, status, text: STATUS_WORDS[status] };
  return { row, status, text: joined([output.isUnseen && 'final state', preview(output.value, 120)], ' ') };
}

function inputText({ input, gaps, hidden }: Differences): string | undefined {
  if (input.length) return undefined;
  if (gaps.includes('input')) return 'not recorded';
  const paths = hidden.filter((path) => path.startsWith('input'));
  return paths.length ? `${placesText(paths)} cannot be compared; the rest is the same` : 'the same';
}

function runOf(traces: Traces, execution: Execution): Run {
  return {
    execution,
    written: traces.definitionOf(execution.id),
    childrenOf: (attempt) => traces.childrenOf(execution, attempt).map((child) => runOf(traces, child)),
  };
}

/** Compares B with A or, given none, with the success that is most like it. */
export function compareExecutions(traces: Traces, idOfB: string, idOfA: string | undefined): Comparison | undefined {
  const { store, directory } = traces;
  const b = store.summary(idOfB);
  if (!b) return undefined;
  const executions = directory.flowOf(b)?.executions ?? [];
  const others = executions
    .slice(-CHOICES)
    .filter((other) => other !== b)
    .reverse();
  const nearest =
    idOfA === undefined ? mostSimilarSuccess(b, executions, ({ id }) => store.execution(id)?.input) : undefined;
  const a =
    idOfA === undefined ? (nearest ?? others.find(({ fromStore }) => !fromStore) ?? others[0]) : store.summary(idOfA);
  const [left, right] = [a, b].map((summary) => {
    const execution = summary && store.execution(summary.id);
    return execution && runOf(traces, execution);
  });
  const choices = others.map((other) => described(traces, briefOf(other)));
  const base = { b: briefOf(b), choices, isNearest: nearest !== undefined };
  if (!a || !left || !right) {
    const text = `No other execution of ${b.flow} is kept, so there is nothing to compare this one with.`;
    return { ...base, verdict: { kind: 'undecided', text }, input: listOf([]), steps: [], moreSteps: 0 };
  }
  const differences = differencesOf(left, right);
  const { input, steps, output, error } = differences;
  // Where one side has no calls at all, it may not have been recording them.
  const seesCalls = [left, right].every(({ execution }) => execution.attempts.some(({ calls }) => calls));
  const callsOf = (pair: StepPair): Change[] =>
    seesCalls && pair.a?.step?.attempts.length && pair.b?.step?.attempts.length
      ? callDifferences(pair.a.step, pair.b.step)
      : [];
  const verdict = verdictOf(differences, left.execution, right.execution);
  const otherCalls = verdict.kind === 'different' ? undefined : steps.find((pair) => callsOf(pair).length);
  const compared = (pair: StepPair): ComparedStep => ({
    name: pair.name,
    a: sideOf(left.execution, pair.a),
    b: sideOf(right.execution, pair.b),
    children: pair.children
      .slice(0, MOST_CHILDREN)
      .map((child) => ({ text: childText(child), a: child.a?.id, b: child.b?.id })),
    ...listOf([...pair.state, ...pair.events, ...callsOf(pair)]),
  });
  // An error that only one side has is in its ending already.
  const errorChanges = a.status === b.status ? under('error', error) : [];
  return {
    ...base,
    a: described(traces, briefOf(a)),
    verdict: otherCalls ? { ...verdict, text: `${verdict.text} The calls of ${otherCalls.name} differ.` } : verdict,
    input: { ...listOf(input), text: inputText(differences) },
    steps: steps.slice(0, MOST_STEPS).map(compared),
    moreSteps: Math.max(0, steps.length - MOST_STEPS),
    ending: { a: endingOf(left), b: endingOf(right), ...listOf([...under('output', output), ...errorChanges]) },
  };
}
