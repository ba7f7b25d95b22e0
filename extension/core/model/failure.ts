import { errorMessage } from '../../../observer/src/protocol/display.js';
import { isFields, type Value } from '../../../observer/src/protocol/values.js';
import type { Execution } from './execution.js';

export interface Failure {
  error: Value | undefined;
  where: 'step' | 'map' | 'outside';
  /** The step that failed, or after which the flow did. */
  stepIndex: number;
}

/** Where an execution failed. A condition that throws, or an abort between steps or in a retry's wait, is outside any step. */
export function failureOf(execution: Execution): Failure | undefined {
  if (execution.status !== 'failed') return undefined;
  const stepIndex = execution.steps.length - 1;
  const { error } = execution.outcome;
  if (execution.mapped?.error !== undefined && error === undefined)
    return { error: execution.mapped.error, where: 'map', stepIndex };
  const attempt = execution.calls.at(-1);
  const isInStep = execution.steps.at(-1)?.status === 'failed' && !attempt?.retry;
  // Prose wraps a thrown value that is not an Error, and the wrapper's stack shows only Prose.
  const isWrapped = isInStep && !(isFields(attempt?.error) && attempt.error.$error) && errorMessage(error) !== '';
  return {
    error: isWrapped || error === undefined ? attempt?.error : error,
    where: isInStep ? 'step' : 'outside',
    stepIndex,
  };
}
