// Calls as lines of text, for the prompt and for agents.
import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import { clip, joined, plural } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import { groupCalls, isTransactionControl, wentWrong } from '../model/calls.js';
import type { Attempt, Call } from '../model/execution.js';
import { fullText, outcomeText, receivedValueOf, sentValueOf } from './calls.js';

const LONGEST_VALUE = 500;
const MOST_GROUPS = 12;

const valueLine = (label: string, value: Value | undefined, longest: number): string[] =>
  value === undefined ? [] : [`${label} ${clip(readableJson(decode(value)), longest)}`];

export const exchangeLines = (call: Call, longest: number = LONGEST_VALUE): string[] => [
  ...valueLine('sent', sentValueOf(call), longest),
  ...valueLine('got', receivedValueOf(call), longest),
];

/** One call of each kind: the one that went wrong, if any did. */
export function callLines(attempt: Attempt): string[] {
  const groups = groupCalls(attempt, (call) => !isTransactionControl(call));
  const examples = groups.map(({ positions }) => {
    const calls = positions.map((position) => attempt.calls![position]!);
    return { call: calls.find(wentWrong) ?? calls[0]!, others: calls.length - 1 };
  });
  const shown = examples.filter(({ call }, at) => at < MOST_GROUPS || wentWrong(call));
  const lines = shown.flatMap(({ call, others }) => [
    joined(
      [
        clip(fullText(call).replace(/\s+/g, ' '), LONGEST_VALUE),
        outcomeText(call),
        others > 0 && `and ${others} more like it`,
      ],
      '  ',
    ),
    ...exchangeLines(call).map((line) => `  ${line}`),
  ]);
  return shown.length < examples.length ? [...lines, plural(examples.length - shown.length, 'other call')] : lines;
}
