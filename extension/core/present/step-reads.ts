import { escapeKey, isFields, type Fields } from '../../../observer/src/protocol/values.js';
import type { RowRef } from '../model/row-ref.js';
import { revisionRange, stateAfter } from '../model/state.js';
import type { Traces } from '../workspace/traces.js';
import { matchSteps } from '../workspace/written-steps.js';

export interface StepReads {
  /** The state keys that its source reads, with the values that they had when it began. */
  values: Fields;
  mayBeMore: boolean;
  /** Which keys it reads is not known, so `values` has them all. */
  isWholeState: boolean;
  /** How many revisions of the state came before. */
  revisions: number;
}

/** Reading leaves no trace, so the keys come from the source. Where there is none, this is the whole state before the step. */
export function readsOf(traces: Traces, { execution: id, step, attempt, span }: RowRef): StepReads | undefined {
  const execution = traces.store.execution(id);
  if (!execution || execution.stateOff || step === undefined || span !== undefined || !execution.steps[step])
    return undefined;
  const [revisions] = revisionRange(execution, step, attempt);
  const before = stateAfter(execution, revisions);
  const definition = traces.definitionOf(id);
  const matched = definition ? [...matchSteps(execution, definition)] : [];
  const written = matched.find(([, listed]) => listed.index === step)?.[0];
  // With no attempt, only its condition has run.
  const reads = execution.steps[step].attempts.length ? written?.reads : written?.conditionReads;
  if (!isFields(before)) return undefined;
  if (!reads || (reads.isOpen && !reads.keys.length))
    return { values: before, mayBeMore: false, isWholeState: true, revisions };
  const entries = reads.keys
    .map(escapeKey)
    .map((key) => [key, Object.hasOwn(before, key) ? before[key] : { $: 'undefined' }]);
  return { values: Object.fromEntries(entries) as Fields, mayBeMore: reads.isOpen, isWholeState: false, revisions };
}
