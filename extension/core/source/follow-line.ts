import { diffArrays } from 'diff';

/** Where a line, counted from 1, has gone after edits. Nowhere, if it was deleted or the text is past recognition. */
export function followLine(before: string, after: string, line: number): number | undefined {
  if (before === after) return line;
  const linesOf = (text: string): string[] => text.split(/\r?\n/).map((each) => each.trim());
  const parts = diffArrays(linesOf(before), linesOf(after), { maxEditLength: 2000 }) ?? [];
  let [was, now] = [1, 1];
  for (const [index, { added, removed, count }] of parts.entries()) {
    if (!added && line < was + count) {
      // A line that was typed on shows as removed and then added.
      const replacement = parts[index + 1]?.added ? parts[index + 1]!.count : 0;
      return !removed || line - was < replacement ? now + line - was : undefined;
    }
    if (!added) was += count;
    if (!removed) now += count;
  }
  return undefined;
}
