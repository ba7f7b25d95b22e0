// How written flows and their figures are worded, in the tree, the lenses and the command line alike.
import { formatDuration, formatRate, plural } from '../../../observer/src/protocol/display.js';
import type { Execution } from '../model/execution.js';
import type { Stats } from '../model/stats.js';
import type { StepDefinition } from '../source/index/definitions.js';

export const joined = (parts: (string | false | undefined)[], separator: string = ' · '): string =>
  parts.filter(Boolean).join(separator);

export const nameOf = ({ callerId, runId, startedAt }: Execution): string =>
  callerId ?? runId ?? new Date(startedAt).toLocaleTimeString();

export function runsText({ runs, p95, errorRate, rejections, testRuns }: Stats & { testRuns?: number }): string {
  if (!runs) return testRuns ? 'run only by tests' : 'never run';
  return joined([
    plural(runs, 'run'),
    p95 > 0 && `p95 ${formatDuration(p95)}`,
    errorRate > 0 && `${formatRate(errorRate)} failed`,
    rejections > 0 && `${rejections} rejected`,
  ]);
}

export const stepFacts = ({ kind, condition, retry, channel, isOptional }: StepDefinition): string =>
  joined([
    kind !== 'step' && kind,
    channel !== undefined && `to ${channel}`,
    retry && `${retry.maxAttempts ?? 'several'} attempts`,
    condition && `if ${condition}`,
    isOptional && 'not always built in',
  ]);
