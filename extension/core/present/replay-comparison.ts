// Compare, for an execution and its replay. The differences are the replay's own, so that the two cannot disagree.
import { joined } from '../../../observer/src/protocol/display.js';
import { MAP_STEP } from '../../../observer/src/protocol/journal.js';
import type { Change } from '../model/diff.js';
import type { ReplayResult } from '../model/replay.js';
import type { ChangeList, ComparedStep, Comparison } from './compare.js';
import { uncheckedText, withPayloadOnly } from './replay.js';
import type { Verdict } from './verdict.js';

function verdictOf(
  { verdict, changes: [first], unknownFrom, unchecked }: ReplayResult,
  steps: ComparedStep[],
): Verdict {
  const limits = joined(
    [
      unknownFrom && `The outcome is unknown, because ${uncheckedText(unknownFrom)}.`,
      ...unchecked.map((each) => `Not checked: ${uncheckedText(each)}.`),
    ],
    ' ',
  );
  if (verdict === 'same')
    return {
      kind: 'same',
      text: 'The replay ran every step, and has the same state, requests, events, output and error.',
    };
  if (!first) return { kind: 'undecided', text: `No difference was seen. ${limits}` };
  const step = steps.findIndex(({ name }) => name === first.step);
  return {
    kind: 'different',
    step: step < 0 ? undefined : step,
    text: joined([`The replay first differs at ${first.step}.`, limits], ' '),
  };
}

export function asReplayComparison(comparison: Comparison, result: ReplayResult): Comparison {
  const listOf = (step: string): ChangeList => ({
    changes: result.changes
      .filter((change) => change.step === step && change.path !== 'outcome')
      .map(withPayloadOnly)
      .map(({ path, before, after }): Change => ({ path, kind: 'changed', before, after })),
    moreChanges: 0,
  });
  const last = comparison.steps.findLastIndex(({ b }) => b?.status === 'interrupted');
  const unknownAt = result.unknownFrom
    ? comparison.steps.findIndex(({ name }) => name === result.unknownFrom?.step)
    : last;
  const steps = comparison.steps.map((step, at): ComparedStep => {
    const isUnknown = unknownAt >= 0 && at >= unknownAt;
    // A replay's times are those of the recording's answers, and no measurement.
    const b = step.b && {
      ...step.b,
      duration: undefined,
      ...(isUnknown && { status: 'unknown' as const, error: undefined, retries: 0 }),
    };
    return { ...step, ...listOf(step.name), b, children: [] };
  });
  const { ending } = comparison;
  const isUnknown = result.unknownFrom !== undefined || last >= 0;
  return {
    ...comparison,
    choices: [],
    verdict: verdictOf(result, steps),
    input: { changes: [], moreChanges: 0, text: 'the recorded input' },
    steps,
    ending: ending && {
      ...ending,
      ...listOf(MAP_STEP),
      b: isUnknown ? { row: ending.b.row, status: 'unknown', text: 'The recording cannot say.' } : ending.b,
    },
  };
}
