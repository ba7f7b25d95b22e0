import { clip, joined, plural } from '../../../observer/src/protocol/display.js';
import type { Change } from '../model/diff.js';
import { STATUS_WORDS } from '../model/status.js';
import type { ChangeList, ComparedSide, ComparedStep, Comparison } from './compare.js';
import { previewPair } from './pair-preview.js';

const MOST_DIFFERENCES = 8;
const LONGEST_ENDING = 300;

function differenceText({ kind, path, from, before, after }: Change): string {
  if (kind === 'moved') return `${path}: in A at ${from}`;
  const [a, b] = previewPair(before, after);
  return `${path}: A ${before === undefined ? 'absent' : a}, B ${after === undefined ? 'absent' : b}`;
}

function differenceLines({ changes, moreChanges }: ChangeList): string[] {
  const more = Math.max(0, changes.length - MOST_DIFFERENCES) + moreChanges;
  const lines = [
    ...changes.slice(0, MOST_DIFFERENCES).map(differenceText),
    more > 0 && plural(more, 'more difference'),
  ];
  return lines.flatMap((line) => (line ? `  ${line}` : []));
}

const sideText = (side: ComparedSide | undefined): string =>
  side
    ? joined([STATUS_WORDS[side.status], side.retries > 0 && plural(side.retries, 'retry', 'retries')], ', ')
    : 'absent';

function stepLines(step: ComparedStep): string[] {
  const [a, b] = [sideText(step.a), sideText(step.b)];
  if (a === b && !step.changes.length && !step.children.length) return [];
  return [
    a === b ? step.name : `${step.name}: A ${a}; B ${b}`,
    ...differenceLines(step),
    ...step.children.map(({ text }) => `  ${text}`),
  ];
}

function endingLines({ ending }: Comparison): string[] {
  if (!ending || (ending.a.text === ending.b.text && !ending.changes.length)) return [];
  const [a, b] = [ending.a, ending.b].map(({ text }) => clip(text, LONGEST_ENDING));
  return [`outcome: A ${a}; B ${b}`, ...differenceLines(ending)];
}

/** A comparison for a prompt or an agent, without the steps in which nothing differs. */
export function comparisonLines(comparison: Comparison): string[] {
  const { a, b, verdict, input, steps, moreSteps } = comparison;
  if (!a) return [verdict.text];
  return [
    ...[a, b].map(
      ({ id, callerId, status }, index) =>
        `${'AB'[index]}: ${joined([callerId, STATUS_WORDS[status], `id ${id}`], ', ')}`,
    ),
    verdict.text,
    joined(['input', input.text], ': '),
    ...differenceLines(input),
    ...steps.flatMap(stepLines),
    ...(moreSteps ? [`${plural(moreSteps, 'more step')} not listed`] : []),
    ...endingLines(comparison),
  ];
}
