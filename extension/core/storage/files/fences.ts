// A trace that went through an issue or a chat comes in a Markdown fence, often with text around it.

const FENCE = /^(`{3,}|~{3,})[^`]*$/;
const startsLikeJson = (line: string): boolean => /^(\{|\[\s*([{[\]]|$))/.test(line);

/** Gives the lines of a file as they are or, if it does not start with JSON, those of its fenced blocks of JSON. */
export class FenceFilter {
  /** The first line that has text, in a file that has shown no JSON so far. */
  firstStrayLine: number | undefined;
  private place: 'start' | 'bare' | 'text' | 'blockStart' | 'jsonBlock' | 'otherBlock' = 'start';
  private hasJson = false;

  /** Takes a trimmed line. One that is not part of the trace becomes blank, so that lines keep their numbers. */
  filter(line: string, lineNumber: number): string {
    if (!line || this.place === 'bare') return line;
    if (this.place === 'start') this.place = startsLikeJson(line) ? 'bare' : 'text';
    else if (this.place === 'blockStart') this.place = startsLikeJson(line) ? 'jsonBlock' : 'otherBlock';
    if (FENCE.test(line)) this.place = this.place === 'text' ? 'blockStart' : 'text';
    const isKept = this.place === 'bare' || this.place === 'jsonBlock';
    this.hasJson ||= isKept;
    this.firstStrayLine = this.hasJson ? undefined : (this.firstStrayLine ?? lineNumber);
    return isKept ? line : '';
  }
}
