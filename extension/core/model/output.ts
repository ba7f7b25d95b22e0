import type { Value } from '../../../observer/src/protocol/values.js';
import type { Execution } from './execution.js';
import { stateAfter } from './state.js';
import { writtenWhenRun, type WrittenFlow } from './steps.js';

export interface Output {
  value: Value | undefined;
  /** The value is the state that the last step left. */
  isFinalState: boolean;
  /**
   * Prose's hooks end before `map()` is called. With only those, the final state is known to be the output just if the
   * source shows that the flow has no `map()`.
   */
  isUnseen?: 'maybe' | 'surely';
}

/** What `execute()` gave, if it gave anything. */
export function outputOf(execution: Execution, written?: WrittenFlow): Output | undefined {
  const { status, mapped, outcome, plan, runtime, stateOff, revisions } = execution;
  if (mapped) return mapped.error === undefined ? { value: mapped.value, isFinalState: false } : undefined;
  if (status === 'exited') return { value: outcome.value, isFinalState: false };
  if (status !== 'completed') return undefined;
  const isFinalState = outcome.value === undefined;
  const finalState = stateOff || !isFinalState ? undefined : stateAfter(execution, revisions.length);
  const value = isFinalState ? finalState : outcome.value;
  if (plan || runtime !== undefined) return { value, isFinalState };
  const source = writtenWhenRun(execution, written);
  return { value, isFinalState, isUnseen: !source ? 'maybe' : source.map ? 'surely' : undefined };
}
