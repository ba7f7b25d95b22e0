import { NativePromise, relayed } from '../../recording/outcomes.js';
import type { StepScope } from '../../recording/scope.js';

/** The attempt that each execution is on, by its `ctx.meta`. */
export const currentAttempts = new WeakMap<object, Attempt>();

/** What an attempt's handlers and its hooks tell one another. */
export class Attempt {
  hasRun = false;
  /** The branches that have returned a promise which Prose has not yet waited for. */
  unawaited: Set<StepScope> | undefined;
  private pending: Promise<unknown> | undefined;
  private hasFailed = false;

  constructor(readonly scope: StepScope) {}

  /**
   * A handler that settles after its attempt has failed had timed out or been aborted, and went on regardless. So its
   * promise is listened to only from that failure on, and in the usual case Prose alone hears it.
   */
  notePromise(promise: Promise<unknown>): void {
    this.pending = promise;
    if (this.hasFailed) this.reportLateOutcome(() => true);
  }

  /** A transaction's handler can start after its attempt has timed out. */
  noteResult(result: unknown): void {
    if (this.hasFailed) this.scope.report({ type: 'step.late' }, 'value', result);
  }

  complete(): void {
    this.pending = undefined;
    this.scope.end();
  }

  fail(): void {
    this.hasFailed = true;
    for (const branch of this.unawaited ?? []) branch.report({ type: 'branch.abandoned' });
    this.scope.end();
    // A promise that has settled already answers before a microtask that is queued after the question.
    let wasPending = false;
    this.reportLateOutcome(() => wasPending);
    void NativePromise.resolve().then(() => (wasPending = true));
  }

  private reportLateOutcome(isLate: () => boolean): void {
    if (!this.pending) return;
    this.scope.isOver = false;
    const heard = relayed(this.pending, (kind, outcome) => {
      this.scope.isOver = true;
      if (isLate()) this.scope.report({ type: 'step.late' }, kind, outcome);
    });
    // Prose has handled the rejection of the original.
    heard.catch(() => {});
    this.pending = undefined;
  }
}
