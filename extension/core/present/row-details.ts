import type { Outcome } from '../../../observer/src/protocol/events.js';
import type { Change } from '../model/diff.js';
import type { Execution } from '../model/execution.js';
import type { RowRef } from '../model/row-ref.js';
import { changesByStep } from '../model/state-changes.js';
import type { ExecutionStore } from '../storage/store.js';

/** For going through every row of a trace. Inspecting each would fold the state from its start each time. */
export function rowDetails(store: ExecutionStore): (ref: RowRef) => Outcome & { changes?: Change[] } {
  const known = new Map<string, { execution: Execution | undefined; changes: Change[][] }>();
  return ({ execution: id, step, attempt: position = -1, branch, span, part }) => {
    if (!known.has(id)) {
      const execution = store.execution(id);
      known.set(id, { execution, changes: execution && !execution.stateOff ? changesByStep(execution) : [] });
    }
    const { execution, changes } = known.get(id)!;
    const attempt = execution?.steps[step ?? -1]?.attempts.at(position);
    const inner = span === undefined ? attempt?.branches.find(({ index }) => index === branch) : attempt?.spans?.[span];
    const { value, error } =
      (step === undefined ? (part === 'map' ? execution?.mapped : execution?.outcome) : (inner ?? attempt)) ?? {};
    return { value, error, changes: inner ? undefined : changes[step ?? -1] };
  };
}
