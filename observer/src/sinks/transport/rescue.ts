interface Execution {
  startSeq: number;
  endSeq?: number;
  /** The memory that its rescued lines take. */
  bytes: number;
  /** One of its lines did not fit, so no later one is rescued. */
  isCut: boolean;
}

export interface RescuedLine {
  seq: number;
  /** Its bytes as Latin-1, with the newline: a string that takes one byte for each, and keeps no buffer alive. */
  text: string;
  execution: Execution;
}

const MOST_EXECUTIONS = 10_000;
/** What V8 needs for a rescued line besides its text. */
const LINE_OVERHEAD = 80;
/** So that one execution that never ends leaves room for the others. */
const LARGEST_SHARE = 2 / 3;
const NEWLINE = 10;
const COMMA = 44;
const QUOTE = 34;
const BEFORE_ID = ',"id":"'.length;

/**
 * Holds on to the events of running executions as the backlog evicts them, because a console cannot show an execution
 * whose start it never saw. When room runs out, an execution keeps its first events and loses those in the middle.
 */
export class Rescue {
  /** Oldest first. */
  lines: RescuedLine[] = [];
  /** Those that are running or have rescued lines, in the order that they started. */
  private readonly executions = new Map<string, Execution>();
  private bytes = 0;

  constructor(private readonly mostBytes: number) {}

  start(id: string, seq: number): void {
    if (this.executions.size < MOST_EXECUTIONS) this.executions.set(id, { startSeq: seq, bytes: 0, isCut: false });
  }

  end(id: string, seq: number): void {
    const execution = this.executions.get(id);
    if (execution?.bytes) execution.endSeq = seq;
    else this.executions.delete(id);
  }

  /** Takes what it needs from lines that are being evicted, which are those from `firstSeq` to `lastSeq`. */
  takeFrom(data: Buffer, firstSeq: number, lastSeq: number): void {
    this.forgetEnded(lastSeq);
    if (!this.wantsAnyUpTo(lastSeq)) return;
    for (let start = 0, seq = firstSeq; start < data.length; seq++) {
      const end = data.indexOf(NEWLINE, start) + 1 || data.length;
      const idStart = data.indexOf(COMMA, start) + BEFORE_ID;
      this.take(data.toString('utf8', idStart, data.indexOf(QUOTE, idStart)), seq, data, start, end);
      start = end;
    }
  }

  private take(id: string, seq: number, data: Buffer, start: number, end: number): void {
    const execution = this.executions.get(id);
    if (!execution || execution.isCut) return;
    const bytes = end - start + LINE_OVERHEAD;
    if (this.bytes + bytes <= this.mostBytes && execution.bytes + bytes <= this.mostBytes * LARGEST_SHARE) {
      this.lines.push({ seq, text: data.toString('latin1', start, end), execution });
      execution.bytes += bytes;
      this.bytes += bytes;
    } else if (execution.bytes) {
      execution.isCut = true;
    } else {
      this.executions.delete(id);
    }
  }

  private wantsAnyUpTo(seq: number): boolean {
    for (const { startSeq, isCut } of this.executions.values()) if (!isCut) return startSeq <= seq;
    return false;
  }

  /** An execution is let go once its end is evicted too. */
  private forgetEnded(evictedSeq: number): void {
    if (!this.lines.length) return;
    const isOver = ({ endSeq = Infinity }: Execution): boolean => endSeq <= evictedSeq;
    const bytesBefore = this.bytes;
    for (const [id, execution] of this.executions) {
      if (!isOver(execution)) continue;
      this.executions.delete(id);
      this.bytes -= execution.bytes;
    }
    if (this.bytes < bytesBefore) this.lines = this.lines.filter(({ execution }) => !isOver(execution));
  }
}
