/** Where a secret is in a text. `end` is the position after its last character. */
export type Span = [start: number, end: number];

/** Where a sticky pattern's match at this position ends, if there is one. */
export function endOfMatch(pattern: RegExp, text: string, at: number): number | undefined {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : undefined;
}
