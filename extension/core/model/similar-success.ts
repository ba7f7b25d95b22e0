// Choosing the execution to compare another with.
import type { Value } from '../../../observer/src/protocol/values.js';
import { differencesBetween } from './diff.js';
import { stepFacts, type Summary } from './summary.js';

/** How many are opened of those that are closest in time, and of those whose input may be the same. */
const CANDIDATES = 100;
/** An item that only one input has stands for all its fields. */
const WEIGHT_OF_AN_ITEM = 3;

const isSuccess = ({ status, fromStore, rerunOf }: Summary): boolean =>
  (status === 'completed' || status === 'exited') && !fromStore && rerunOf === undefined;

/** Whether it went through the place where the subject stopped. */
function gotAsFar(other: Summary, { failure, stepNames }: Summary): boolean {
  if (!failure || other.status === 'completed') return true;
  const failedAt = other.stepNames.indexOf(failure.step ?? '');
  return failure.step === undefined ? other.stepNames.length > stepNames.length : failedAt >= 0;
}

function closestInTime(executions: Summary[], { ranAt }: Summary): Summary[] {
  const next = executions.findLastIndex((other) => other.ranAt <= ranAt) + 1;
  const first = Math.max(0, Math.min(next - CANDIDATES / 2, executions.length - CANDIDATES));
  return executions.slice(first, first + CANDIDATES);
}

function detours(other: Summary, subject: Summary): number {
  const isSkipped = (summary: Summary, index: number): boolean => stepFacts(summary, index).status === 'skipped';
  const differs = (name: string, index: number): boolean =>
    other.stepNames[index] !== name || isSkipped(subject, index) !== isSkipped(other, index);
  return subject.stepNames.filter(differs).length;
}

/**
 * Of a flow's successes that got as far as the subject did, the one with the very same input, however long ago it ran.
 * Failing that, the one among the closest in time whose input and path differ least.
 */
export function mostSimilarSuccess(
  subject: Summary,
  executions: readonly Summary[],
  inputOf: (summary: Summary) => Value | undefined,
): Summary | undefined {
  const successes = executions.filter((other) => other !== subject && isSuccess(other));
  const farEnough = successes.filter((other) => gotAsFar(other, subject));
  const eligible = farEnough.length ? farEnough : successes;
  const mayBeTwin = ({ inputHash, callerId }: Summary): boolean =>
    inputHash === undefined || subject.inputHash === undefined
      ? callerId !== undefined && callerId === subject.callerId
      : inputHash === subject.inputHash;
  const candidates = new Set([
    ...closestInTime(eligible.filter(mayBeTwin), subject),
    ...closestInTime(eligible, subject),
  ]);
  const input = inputOf(subject);
  const ranked = [...candidates].map((other) => {
    const differences = differencesBetween(input, inputOf(other));
    const weight = differences.reduce((sum, { kind }) => sum + (kind === 'changed' ? 1 : WEIGHT_OF_AN_ITEM), 0);
    const isOfOtherKind = other.process.testRunner !== subject.process.testRunner;
    return {
      other,
      isTwin: Number(weight === 0),
      distance: weight + detours(other, subject) + (isOfOtherKind ? 10 : 0),
      gap: Math.abs(other.ranAt - subject.ranAt),
    };
  });
  return ranked.sort((a, b) => b.isTwin - a.isTwin || a.distance - b.distance || a.gap - b.gap)[0]?.other;
}
