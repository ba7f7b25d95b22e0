// How a found execution is worded, on the command line and for an agent alike.
import { formatDuration } from '../../../../observer/src/protocol/display.js';
import type { ExecutionBrief } from '../../model/summary.js';
import { formatLocalTime } from './local-time.js';

export interface BriefWords {
  started: string;
  status: string;
  /** Empty for an interrupted execution, which went on for an unknown time after its last event. */
  duration: string;
  labels: string[];
}

export function briefWords({
  startedAt,
  status,
  duration,
  isRejected,
  isTest,
  isRerun,
  test,
  warnings = [],
}: ExecutionBrief): BriefWords {
  return {
    started: formatLocalTime(startedAt),
    status: isRejected ? 'rejected' : status,
    duration: status === 'interrupted' ? '' : formatDuration(duration),
    labels: [
      ...(isTest ? ['test'] : []),
      ...(isRerun ? ['rerun'] : []),
      ...new Set(warnings.map(({ kind }) => `warning:${kind}`)),
      ...(test?.name === undefined ? [] : [`${JSON.stringify(test.name)}${test.passed === false ? ' failed' : ''}`]),
    ],
  };
}
