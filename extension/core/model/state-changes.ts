import { fieldOf, type Fields } from '../../../observer/src/protocol/values.js';
import { diffValues, type Change } from './diff.js';
import type { Execution } from './execution.js';
import { changeRange, stateAfter } from './fold.js';

/** What a range of an execution's state changes did, deeply, and the state that they left. `state` is moved on in place. */
export function changesIn(
  execution: Execution,
  [from, to]: [from: number, to: number],
  state: Fields = stateAfter(execution, from),
): { changes: Change[]; state: Fields } {
  const changes = execution.changes.slice(from, to).flatMap(({ set, unset = [], by }) => {
    const touched = [...Object.keys(set), ...unset].filter((key) => fieldOf(state, key) !== undefined);
    const found = diffValues(Object.fromEntries(touched.map((key) => [key, state[key]!])), set);
    Object.assign(state, set);
    for (const key of unset) delete state[key];
    return by === 'handler' ? found.map((change) => ({ ...change, inPlace: true })) : found;
  });
  return { changes, state };
}

/** Each step's changes, over all its attempts, in one pass. */
export function changesByStep(execution: Execution): Change[][] {
  const state = stateAfter(execution, execution.steps[0]?.changesBefore ?? 0);
  return execution.steps.map((_, index) => changesIn(execution, changeRange(execution, index), state).changes);
}
