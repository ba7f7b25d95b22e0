// Whether the values of one execution meet one term, and where.
import type { Value } from '../../../../observer/src/protocol/values.js';
import type { Attempt, Execution } from '../../model/execution.js';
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

type Place = [root: string, value: Value | undefined, step?: number];

function* placesInAttempt(attempt: Attempt, step: number): Generator<Place> {
  const { branches, calls = [], late, uncaught, events, logs } = attempt;
  for (const part of [attempt, ...branches, ...calls, late]) {
    yield ['result', part?.value, step];
    yield ['error', part?.error, step];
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
    for (const attempt of attempts) yield* placesInAttempt(attempt, index);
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

export function matchValues(execution: Execution, term: ValueTerm): Match | undefined {
  const find = finderFor(term);
  for (const [root, value, step] of placesIn(execution)) {
    const found = value === undefined ? undefined : find(root, value);
    if (!found) continue;
    const where = step === undefined ? found.path : `${execution.steps[step]?.name} › ${found.path}`;
    return { where, text: found.text, row: { execution: execution.id, step } };
  }
  return undefined;
}
