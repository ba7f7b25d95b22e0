// The values and lines that only some rows have.
import { formatDuration } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { Attempt, Execution } from '../model/execution.js';
import { logText } from '../model/logs.js';
import { wasPublished } from '../model/steps.js';

export interface Extra {
  label: string;
  value: Value;
  isWarning?: boolean;
}

export interface LogLine {
  time: number;
  level: string;
  text: string;
}

const UNPUBLISHED = { 'no-event-type': 'it has no eventType', 'no-publisher': 'there is no deps.eventPublisher' };

export function logsOf(attempt: Attempt, branch?: number): LogLine[] {
  const lines = attempt.logs.filter((line) => branch === undefined || line.branch === branch);
  return lines.map(({ time, level, parts }) => ({ time, level, text: logText(parts) }));
}

/** An attempt's late result and its events. */
export function extrasOf(attempt: Attempt): Extra[] {
  const published = new Set(wasPublished(attempt));
  const extras = attempt.events.map((event): Extra => {
    const why = event.unpublished
      ? `Not published to ${event.channel}: ${UNPUBLISHED[event.unpublished]}`
      : `Built for ${event.channel}, but the step did not complete`;
    const isPublished = published.has(event);
    return {
      label: isPublished ? `Published to ${event.channel}` : why,
      value: event.value ?? null,
      isWarning: !isPublished,
    };
  });
  const { late, end = 0 } = attempt;
  if (!late) return extras;
  const label = `${late.error === undefined ? 'Late result' : 'Late error'}, ${formatDuration(late.time - end)} after Prose gave up on it`;
  return [{ label, value: late.error ?? late.value ?? null, isWarning: true }, ...extras];
}

export function executionExtras({ ignoredInput, waits = [] }: Execution): Extra[] {
  return [
    { label: 'Input that was passed, and ignored', value: ignoredInput, isWarning: true },
    ...waits.flatMap(({ reason, answer }) => [
      { label: 'Waited for', value: reason },
      { label: 'Resumed with', value: answer },
    ]),
  ].flatMap(({ value, ...extra }) => (value === undefined ? [] : [{ ...extra, value }]));
}
