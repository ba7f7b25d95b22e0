import type { Outcome } from '../../../observer/src/protocol/events.js';
import { errorOf, type Call, type Execution } from '../model/execution.js';
import type { RowRef } from '../model/row-ref.js';
import { changesByStep } from '../model/state-changes.js';
import type { ExecutionStore } from '../storage/store.js';
import { getOrAdd } from '../support/maps.js';
import { shownChange, type ShownChange } from './change-text.js';

interface Known {
  execution: Execution | undefined;
  changes: ShownChange[][];
}

function read(execution: Execution | undefined): Known {
  if (!execution || execution.stateOff) return { execution, changes: [] };
  return {
    execution,
    changes: changesByStep(execution).map((list) => list.map((each) => shownChange(execution, each))),
  };
}

/** For going through every row of a trace. Inspecting each would fold the state from its start each time. */
export function rowDetails(store: ExecutionStore): (ref: RowRef) => Outcome & { changes?: ShownChange[]; call?: Call } {
  const known = new Map<string, Known>();
  return ({ execution: id, step: stepIndex, attempt: position = -1, branch, span, part }) => {
    const { execution, changes } = getOrAdd(known, id, () => read(store.execution(id)));
    if (stepIndex === undefined) {
      const { value, error } = (part === 'map' ? execution?.mapped : execution?.outcome) ?? {};
      return { value, error };
    }
    const step = execution?.steps[stepIndex];
    const attempt = step?.attempts.at(position);
    const call = attempt?.calls?.[span ?? -1];
    const inner = call ?? attempt?.branches.find(({ index }) => index === branch);
    if (inner) return { value: inner.value, error: inner.error, call };
    return { value: attempt?.value, error: attempt ? attempt.error : errorOf(step), changes: changes[stepIndex] };
  };
}
