import { diffArrays } from 'diff';

const MOST_EDITS = 2000;
const MOST_CONTEXT = 50;

const linesOf = (text: string): string[] => text.split(/\r?\n/).map((line) => line.trim());

const indexesOf = (lines: string[], wanted: string): number[] =>
  lines.flatMap((line, index) => (line === wanted ? [index] : []));

/** Whether at least half of the longer line is a start and an end that the two share. */
function isAlike(a: string, b: string): boolean {
  const shorter = Math.min(a.length, b.length);
  let start = 0;
  while (start < shorter && a[start] === b[start]) start++;
  let end = 0;
  while (start + end < shorter && a.at(-1 - end) === b.at(-1 - end)) end++;
  return shorter > 0 && 2 * (start + end) >= Math.max(a.length, b.length);
}

/** Which of several equal lines has the same neighbours on one side, going only as far as it takes to tell them apart. */
function byNeighbours(before: string[], after: string[], index: number, direction: 1 | -1): number | undefined {
  const text = before[index] ?? '';
  let rivals = indexesOf(before, text);
  let matches = indexesOf(after, text);
  for (let distance = 1; distance <= MOST_CONTEXT && matches.length; distance++) {
    const offset = distance * direction;
    rivals = rivals.filter((at) => before[at + offset] === before[index + offset]);
    matches = matches.filter((at) => after[at + offset] === before[index + offset]);
    if (rivals.length === 1 && matches.length === 1) return matches[0];
  }
  return undefined;
}

/** What a diff makes of a line: kept, or typed on, which shows as removed with one new line like it in its place. */
function byDiff(before: string[], after: string[], index: number): number | undefined {
  const parts = diffArrays(before, after, { maxEditLength: MOST_EDITS }) ?? [];
  let was = 0;
  let now = 0;
  for (const [position, { added, removed, count, value }] of parts.entries()) {
    if (!added && index < was + count) {
      if (!removed) return now + index - was;
      const next = parts[position + 1];
      const replacements = next?.added ? next.value : [];
      const alike = replacements.filter((line) => isAlike(line, before[index] ?? '') && !before.includes(line));
      const [only = ''] = alike;
      const isOneForOne = alike.length === 1 && value.filter((line) => isAlike(line, only)).length === 1;
      return isOneForOne ? now + replacements.indexOf(only) : undefined;
    }
    if (!added) was += count;
    if (!removed) now += count;
  }
  return undefined;
}

function followIndex(before: string[], after: string[], index: number): number | undefined {
  const text = before[index];
  if (text === undefined) return undefined;
  const were = indexesOf(before, text);
  const are = indexesOf(after, text);
  if (!are.length) return byDiff(before, after, index);
  if (were.length === 1 && are.length === 1) return are[0];
  // A diff pairs equal lines in whichever way is shortest, so among several it needs a second opinion.
  const above = byNeighbours(before, after, index, -1);
  const below = byNeighbours(before, after, index, 1);
  if (above !== undefined && above === below) return above;
  const inOrder = were.length === are.length ? are[were.indexOf(index)] : undefined;
  const isDisputed = [above, below].some((opinion) => opinion !== undefined && opinion !== inOrder);
  return !isDisputed && byDiff(before, after, index) === inOrder ? inOrder : undefined;
}

/** Where a line, counted from 1, has gone after edits. Nowhere, if it was deleted or cannot be told from others like it. */
export function followLine(before: string, after: string, line: number): number | undefined {
  if (before === after) return line;
  const index = followIndex(linesOf(before), linesOf(after), line - 1);
  return index === undefined ? undefined : index + 1;
}
