// Whether the values of one execution meet one term, and where.
import type { Value } from '../../../../observer/src/protocol/values.js';
import { shapeOf, textIn } from '../../model/calls.js';
import type { Attempt, Call, Execution } from '../../model/execution.js';
import { outputOf } from '../../model/output.js';
import type { RowRef } from '../../model/row-ref.js';
import { findInLog, findInThrown, findText, type Found } from './find-text.js';
import { findAtPath } from './path-match.js';
import type { ValueTerm } from './query.js';
import { searchForm } from './search-form.js';

export interface Match {
  where: string;
  text: string;
  row?: RowRef;
}

type Place = [root: string, value: Value | undefined, step?: number, call?: Partial<RowRef>];

function* placesInAttempt(attempt: Attempt, step: number, position: number): Generator<Place> {
  const { branches, calls = [], late, uncaught, events, logs } = attempt;
  for (const part of [attempt, ...branches, late]) {
    yield ['result', part?.value, step];
    yield ['error', part?.error, step];
  }
  for (const [span, { name, request, value, error, branch, span: imported }] of calls.entries()) {
    const row = { attempt: position, branch, span };
    if (!imported) yield* [name, request, value].map((each): Place => ['call', each, step, row]);
    yield ['result', imported?.value, step, row];
    yield ['error', error, step, row];
  }
  yield ['error', uncaught, step];
  for (const event of events) yield ['event', event.value, step];
  for (const line of logs) yield ['log', line.parts, step];
}

/** Every value that the inspector can show, in the order that they came about. */
function* placesIn(execution: Execution): Generator<Place> {
  const { input, ignoredInput, steps, revisions, outcome, mapped, waits = [] } = execution;
  function* revised(from: number, to: number | undefined, step?: number): Generator<Place> {
    for (const revision of revisions.slice(from, to)) {
      yield ['state', revision.set, step];
      yield ['input', revision.input, step];
    }
  }
  yield ['input', input];
  yield* revised(0, steps[0]?.revisionsBefore);
  for (const [index, { attempts, conditionError, revisionsBefore }] of steps.entries()) {
    yield ['error', conditionError, index];
    for (const [position, attempt] of attempts.entries()) yield* placesInAttempt(attempt, index, position);
    yield* revised(revisionsBefore, steps[index + 1]?.revisionsBefore, index);
  }
  yield ['output', outputOf(execution)?.value];
  yield ['error', outcome.error];
  yield ['error', mapped?.error];
  yield ['ignored input', ignoredInput];
  for (const { reason, answer } of waits) {
    yield ['waited for', reason];
    yield ['resumed with', answer];
  }
}

function finderFor(term: ValueTerm): (root: string, value: Value) => Found | undefined {
  if (term.kind === 'path') return (root, value) => (root === term.root ? findAtPath(value, term) : undefined);
  const needle = searchForm(term.text);
  return (root, value) => {
    if (root === 'log') return findInLog(value, needle, root);
    return root === 'error' ? findInThrown(value, needle, root) : findText(value, needle, root);
  };
}

/** An ORM quotes every name, and a person does not. */
const plainForm = (text: string): string => searchForm(text).replace(/["`]/g, '').replace(/\s+/g, ' ');

function matchCalls({ id, steps }: Execution, text: string): Match | undefined {
  const needle = plainForm(text);
  const holds = (call: Call): boolean =>
    [call.name, shapeOf(call), textIn(call.request, 'statement'), textIn(call.request, 'url')].some(
      (each) => each && plainForm(each).includes(needle),
    );
  for (const [step, { name, attempts }] of steps.entries()) {
    for (const [attempt, { calls = [] }] of attempts.entries()) {
      const span = calls.findIndex((call) => call.protocol && holds(call));
      const call = calls[span];
      if (call)
        return {
          where: `${name} › call`,
          text: call.name,
          row: { execution: id, step, attempt, branch: call.branch, span },
        };
    }
  }
  return undefined;
}

export function matchValues(execution: Execution, term: ValueTerm): Match | undefined {
  if (term.kind === 'text' && term.isOfCall) return matchCalls(execution, term.text);
  const find = finderFor(term);
  for (const [root, value, step, call] of placesIn(execution)) {
    const found = value === undefined ? undefined : find(root, value);
    if (!found) continue;
    const where = step === undefined ? found.path : `${execution.steps[step]?.name} › ${found.path}`;
    return { where, text: found.text, row: { execution: execution.id, step, ...call } };
  }
  return undefined;
}
