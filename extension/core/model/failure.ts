// What failed an execution: the error that `execute()` threw, and the place that it came from.
import { errorMessage, errorText } from '../../../observer/src/protocol/display.js';
import { isFields, type Value } from '../../../observer/src/protocol/values.js';
import { areEqual } from './equality.js';
import type { Attempt, Branch, Execution } from './execution.js';
import { isRejection } from './rejection.js';
import type { RowRef } from './row-ref.js';

export interface Failure {
  error: Value | undefined;
  /**
   * - `step`: the step's last attempt threw it.
   * - `condition`: the step's condition did.
   * - `afterAttempt`: the step had failed with another error, and this one came while it waited to be retried.
   * - `map`: `map()` threw it.
   * - `outside`: it came between steps, as an abort or the durability store's error does.
   */
  where: 'step' | 'condition' | 'afterAttempt' | 'map' | 'outside';
  /** The step that failed, or after which the flow did. */
  stepIndex: number;
  /** The step that it is counted against. */
  stepName: string | undefined;
  isRejection: boolean;
}

/** Gives the executions that an attempt started. */
export type ChildrenOf = (execution: Execution, attempt: Attempt) => Execution[];

/** Flows that run flows are followed this deep. */
export const DEEPEST_CHILD = 40;

const isError = (value: Value | undefined): boolean => isFields(value) && Boolean(value.$error);

function originOf({ steps, outcome: { error }, mapped, runtime }: Execution): Pick<Failure, 'error' | 'where'> {
  // With `throwOnError: false` a failed flow still calls `map()`, whose error is then the one that the caller gets.
  if (mapped?.error !== undefined) return { error: mapped.error, where: 'map' };
  const step = steps.at(-1);
  const attempt = step?.attempts.at(-1);
  if (step?.status !== 'failed') return { error, where: 'outside' };
  if (!attempt) return { error, where: 'condition' };
  // A retried step wraps a thrown value that is not an Error, and the wrapper's stack shows only Prose.
  const isWrapped = !attempt.retry && !isError(attempt.error) && errorMessage(error) !== '';
  if (isWrapped || error === undefined) return { error: attempt.error, where: 'step' };
  const isAttempts = errorText(error) === errorText(attempt.error) || (runtime !== undefined && !attempt.retry);
  return { error, where: isAttempts ? 'step' : 'afterAttempt' };
}

export function failureOf(execution: Execution): Failure | undefined {
  if (execution.status !== 'failed') return undefined;
  const { error, where } = originOf(execution);
  const step = where === 'map' || where === 'outside' ? undefined : execution.steps.at(-1);
  return {
    error,
    where,
    stepIndex: execution.steps.length - 1,
    stepName: where === 'map' ? 'map()' : step?.name,
    isRejection: where !== 'map' && isRejection(error, where === 'step' ? step?.kind : undefined),
  };
}

/** The row that shows a failure's error, within its own execution. */
export function rowOfFailure({ id }: Execution, { where, stepIndex }: Failure): RowRef {
  if (where === 'step' || where === 'condition') return { execution: id, step: stepIndex };
  return { execution: id, part: where === 'map' ? 'map' : 'failure' };
}

/** The rows that show a rejection are the execution's own, and that of the step which refused. */
export function isRejectedRow(execution: Execution, { step, part, branch, span }: RowRef): boolean {
  const isOwn = (part ?? branch ?? span) === undefined && (step === undefined || step === execution.steps.length - 1);
  return isOwn && failureOf(execution)?.isRejection === true;
}

/** A group fails with the error of the branch that failed first. */
function branchThatThrew({ branches }: Attempt, error: Value | undefined): Branch | undefined {
  const alike = branches.filter((branch) => branch.status === 'failed' && areEqual(branch.error, error));
  return alike.sort((a, b) => (a.end ?? 0) - (b.end ?? 0))[0];
}

const endOf = ({ startedAt, duration }: Execution): number => startedAt + duration;

/**
 * The innermost row that threw the very error that failed the execution. It follows that error into a branch and into a
 * child flow. An error that was caught on the way is another error, with another stack, and so is never followed.
 */
export function causeOf(execution: Execution, childrenOf: ChildrenOf, depth: number = 0): RowRef | undefined {
  const failure = failureOf(execution);
  if (!failure) return undefined;
  const row = rowOfFailure(execution, failure);
  const attempts = execution.steps.at(-1)?.attempts ?? [];
  const attempt = attempts.at(-1);
  if (failure.where !== 'step' || !attempt) return row;
  const branch = branchThatThrew(attempt, attempt.error);
  const children = depth < DEEPEST_CHILD ? childrenOf(execution, attempt) : [];
  const [child] = children
    .filter((each) => each.parent?.branch === branch?.index)
    .filter((each) => each.status === 'failed' && areEqual(failureOf(each)?.error, attempt.error))
    .sort((a, b) => endOf(a) - endOf(b));
  if (child) return causeOf(child, childrenOf, depth + 1);
  return branch ? { ...row, attempt: attempts.length - 1, branch: branch.index } : row;
}
