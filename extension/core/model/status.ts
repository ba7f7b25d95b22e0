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
