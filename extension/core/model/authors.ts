// Who made a change. The observer does not see code run. It compares the state at each hook, and so knows only the
// interval in which a change was made. Usually one handler ran in that interval. But Prose cannot stop a handler: one
// that timed out, or a branch whose sibling failed, goes on beside later steps and can reach the same objects.
import { isFields } from '../../../observer/src/protocol/values.js';
import type { Attempt, Execution, Revision, Step } from './execution.js';

export interface Author {
  /**
   * - `handler`: an attempt, while Prose waited for it.
   * - `abandoned`: an attempt or a branch, after Prose had stopped waiting.
   * - `condition`: the step's condition.
   * - `beforeStep`: the step's condition, if it has one, or other code. The recording does not tell them apart.
   * - `checkpoint`: the state that the execution started with.
   * - `unknown`: code that belongs to no attempt, such as a timer.
   */
  kind: 'handler' | 'abandoned' | 'condition' | 'beforeStep' | 'checkpoint' | 'unknown';
  step?: number;
  attempt?: number;
  branch?: number;
}

interface Abandoned {
  author: Author;
  /** Infinite if it was never seen to end. */
  until: number;
}

const hasTimedOut = ({ error }: Attempt, step: Step): boolean =>
  isFields(error) && error.name === 'TimeoutError' && error.stepName === step.name;

function abandonedIn(step: Step, stepIndex: number): Abandoned[] {
  return step.attempts.flatMap((attempt, attemptIndex): Abandoned[] => {
    const { end: from, late, branches, status } = attempt;
    if (from === undefined || status !== 'failed') return [];
    const author: Author = { kind: 'abandoned', step: stepIndex, attempt: attemptIndex };
    if (!branches.length) return late || hasTimedOut(attempt, step) ? [{ author, until: late?.time ?? Infinity }] : [];
    return branches.flatMap(({ index, status: branchStatus, end = Infinity }) => {
      const until = branchStatus === 'completed' || branchStatus === 'failed' ? end : Infinity;
      return until > from ? [{ author: { ...author, branch: index }, until }] : [];
    });
  });
}

/** Answers for each revision of one execution. */
export class Authorship {
  private readonly abandoned: Abandoned[];

  constructor(private readonly execution: Execution) {
    this.abandoned = execution.steps.flatMap(abandonedIn);
  }

  /** With more than one author, it was one of them, and the recording cannot say which. */
  of({ by, inCondition, isBeforeStep, latestAttempt, step: stepIndex }: Revision): Author[] {
    const { steps, attempts, seesConditions } = this.execution;
    const step = steps[stepIndex ?? -1];
    if (inCondition) return [{ kind: 'condition', step: stepIndex }];
    if (!step) return [{ kind: 'checkpoint' }];
    const latest = attempts[latestAttempt];
    const attempt = latest ? step.attempts.indexOf(latest) : -1;
    const own: Author = { kind: 'handler', step: stepIndex, attempt: attempt < 0 ? undefined : attempt };
    if (by === 'result') return [own];
    if (by === 'handler') return [own, ...this.runningAfter(latest?.start ?? 0, latestAttempt - 1)];
    const others = this.runningAfter(latest?.end ?? 0, latestAttempt);
    if (isBeforeStep && !seesConditions) return [{ kind: 'beforeStep', step: stepIndex }, ...others];
    return others.length ? others : [{ kind: 'unknown' }];
  }

  /** Those among the attempts up to `lastNumber` that were still going at this time. */
  private runningAfter(time: number, lastNumber: number): Author[] {
    const { steps } = this.execution;
    const isEarlier = ({ step = -1, attempt = -1 }: Author): boolean =>
      (steps[step]?.attempts[attempt]?.number ?? Infinity) <= lastNumber;
    return this.abandoned.filter(({ author, until }) => until >= time && isEarlier(author)).map(({ author }) => author);
  }
}
