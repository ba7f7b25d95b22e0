export type ExecutionStatus = 'running' | 'completed' | 'failed' | 'exited' | 'waiting' | 'cancelled' | 'interrupted';

export type Status = ExecutionStatus | 'skipped' | 'notReached' | 'doneEarlier' | 'unknown';

export const STATUS_WORDS: Record<Status, string> = {
  running: 'running',
  completed: 'completed',
  failed: 'failed',
  exited: 'exited early',
  waiting: 'waiting',
  cancelled: 'cancelled',
  interrupted: 'interrupted',
  skipped: 'skipped',
  notReached: 'not reached',
  doneEarlier: 'done earlier',
  unknown: 'outcome unknown',
};

/** How an execution or a step stands. A rejection is a failure that is shown, and counted, apart from faults. */
export interface Standing {
  status: Status;
  isRejected?: boolean;
}

export type ShownStatus = Status | 'rejected';

export const shownStatus = ({ status, isRejected }: Standing): ShownStatus =>
  isRejected && status === 'failed' ? 'rejected' : status;

export const statusWord = (standing: Standing): string =>
  shownStatus(standing) === 'rejected' ? 'rejected' : STATUS_WORDS[standing.status];

/** How long an execution took. One that has not ended, or was interrupted, went on past its last event. */
export const durationOf = ({ status, duration }: { status: Status; duration: number }): number | undefined =>
  status === 'running' || status === 'waiting' || status === 'interrupted' ? undefined : duration;
