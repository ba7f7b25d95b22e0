// How written flows and their figures are worded, in the tree, the lenses and the command line alike.
import { formatDuration, formatRate, joined, plural } from '../../../observer/src/protocol/display.js';
import type { Execution } from '../model/execution.js';
import type { Stats } from '../model/stats.js';
import type { StepDefinition } from '../source/index/definitions.js';

export const nameOf = ({ callerId, runId, startedAt }: Execution): string =>
  callerId ?? runId ?? new Date(startedAt).toLocaleTimeString();

/** Runs that are in no figure, and so are named where there is none. */
interface Uncounted {
  skips?: number;
  testRuns?: number;
  reruns?: number;
}

export function whyNoRuns({ skips, testRuns, reruns }: Uncounted): string {
  if (skips) return 'always skipped';
  if (testRuns) return reruns ? 'run only by tests and reruns' : 'run only by tests';
  return reruns ? 'run only by reruns' : 'never run';
}

export function runsText(stats: Stats & Uncounted): string {
  const { runs, p95, errorRate, rejections } = stats;
  if (!runs) return whyNoRuns(stats);
  return joined([
    plural(runs, 'run'),
    p95 !== undefined && `p95 ${formatDuration(p95)}`,
    errorRate > 0 && `${formatRate(errorRate)} failed`,
    rejections > 0 && `${rejections} rejected`,
  ]);
}

export const stepFacts = ({ kind, condition, retry, channel, isOptional }: StepDefinition): string =>
  joined([
    kind !== 'step' && kind,
    channel !== undefined && `to ${channel}`,
    retry && retryText(retry),
    condition && `if ${condition}`,
    isOptional && 'not always built in',
  ]);

export const retryText = ({ maxAttempts }: { maxAttempts?: number }): string =>
  maxAttempts === undefined ? 'may be retried' : `up to ${maxAttempts} attempts`;
