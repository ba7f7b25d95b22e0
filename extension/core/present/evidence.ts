// What the inspector shows beside a row's values, as lines of text: calls, log lines, events, late results and ignored input.
import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import { clip, errorText, plural } from '../../../observer/src/protocol/display.js';
import { isFields, type Value } from '../../../observer/src/protocol/values.js';
import type { Attempt } from '../model/execution.js';
import type { Traces } from '../workspace/traces.js';
import { callLines } from './call-lines.js';
import { executionExtras, extrasOf, logsOf, type Extra } from './extras.js';
import type { Trace } from './trace.js';

const LONGEST_VALUE = 600;
/** Of each attempt. The last lines say most about a failure. */
const MOST_LOG_LINES = 20;

const valueText = (value: Value): string =>
  clip(isFields(value) && value.$error ? errorText(value) : readableJson(decode(value)), LONGEST_VALUE);

const extraLine = ({ label, value }: Extra): string => `${label}: ${valueText(value)}`;

function logLines(attempt: Attempt): string[] {
  const lines = logsOf(attempt).map(({ level, text }) => `${level}: ${clip(text, LONGEST_VALUE)}`);
  const earlier = lines.length - MOST_LOG_LINES;
  return earlier > 0 ? [plural(earlier, 'earlier line'), ...lines.slice(earlier)] : lines;
}

/** Each group is under the name of its flow or step, child flows included. */
export function evidenceLines({ store }: Traces, { rows }: Trace): Record<'extras' | 'calls' | 'logs', string[]> {
  const found = { extras: [] as string[], calls: [] as string[], logs: [] as string[] };
  const add = (kind: keyof typeof found, heading: string, lines: string[]): void => {
    if (lines.length) found[kind].push(heading, ...lines.map((line) => `  ${line}`));
  };
  for (const { ref } of rows.filter(({ kind }) => kind === 'flow')) {
    const execution = store.execution(ref.execution);
    if (!execution) continue;
    const owner = ref.execution === rows[0]?.ref.execution ? '' : `${execution.flow} › `;
    add('extras', execution.flow, executionExtras(execution).map(extraLine));
    for (const { name, attempts } of execution.steps) {
      attempts.forEach((attempt, index) => {
        const heading = `${owner}${name}${attempts.length > 1 ? `, attempt ${index + 1}` : ''}`;
        add('extras', heading, extrasOf(attempt).map(extraLine));
        add('calls', heading, callLines(attempt));
        add('logs', heading, logLines(attempt));
      });
    }
  }
  return found;
}
