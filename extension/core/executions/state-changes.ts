import { applyPatch, type Fields } from '../../../observer/src/protocol/values.js';
import type { Change } from '../api/types.js';
import { diffValues } from './diff.js';
import { stateAfter } from './fold.js';
import type { Execution } from './model.js';

/** What a range of an execution's state changes did, deeply, and the state that they left. */
export function changesIn(
  execution: Execution,
  [from, to]: [from: number, to: number],
): { changes: Change[]; state: Fields } {
  let state = stateAfter(execution, from);
  const changes = execution.changes.slice(from, to).flatMap((patch) => {
    const before = state;
    state = applyPatch(state, patch);
    const found = diffValues(before, state);
    return patch.by === 'handler' ? found.map((change) => ({ ...change, inPlace: true })) : found;
  });
  return { changes, state };
}
