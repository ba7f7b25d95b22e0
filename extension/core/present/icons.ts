import type { StepKind } from '../../../observer/src/protocol/events.js';
import type { ShownStatus } from '../model/status.js';

/** Codicon names. Each status has a shape of its own, so that colour is never the only signal. */
export const STATUS_ICONS: Record<ShownStatus, string> = {
  running: 'sync',
  completed: 'check',
  failed: 'error',
  rejected: 'shield',
  exited: 'debug-step-out',
  waiting: 'debug-pause',
  cancelled: 'circle-slash',
  interrupted: 'debug-disconnect',
  skipped: 'debug-step-over',
  notReached: 'circle-large',
  doneEarlier: 'history',
  unknown: 'question',
};

export const KIND_ICONS: Record<StepKind | 'unknown', string> = {
  step: 'circle-small-filled',
  validate: 'shield',
  transaction: 'database',
  event: 'broadcast',
  break: 'debug-step-out',
  parallel: 'type-hierarchy-sub',
  unknown: 'question',
};
