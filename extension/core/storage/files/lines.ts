/**
 * Cuts text that comes in pieces into lines, in one pass. A line ends at a newline, with any carriage returns before
 * it, or at a carriage return that no newline follows.
 */
export class LineSplitter {
  /** The line that has not ended yet. */
  rest = '';
  /** Carriage returns that wait for the next character to say what they are. */
  private returns = 0;

  constructor(private readonly onLine: (line: string) => void) {}

  write(text: string): void {
    let start = 0;
    for (const { 0: mark, index } of text.matchAll(/\r+|\n/g)) {
      this.append(text.slice(start, index));
      start = index + mark.length;
      if (mark === '\n') this.endLines(1);
      else this.returns += mark.length;
    }
    this.append(text.slice(start));
  }

  end(): void {
    this.endLines(1);
  }

  private append(text: string): void {
    if (!text) return;
    this.endLines(this.returns);
    this.rest += text;
  }

  private endLines(count: number): void {
    this.returns = 0;
    for (let ended = 0; ended < count; ended++) {
      const line = this.rest;
      this.rest = '';
      this.onLine(line);
    }
  }
}
