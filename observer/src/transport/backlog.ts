interface Batch {
  /** Lines of JSON. A Buffer, because the garbage collector never copies one. */
  data: Buffer;
  lastSeq: number;
}

interface Rescued {
  lines: [seq: number, line: string][];
  size: number;
  endSeq?: number;
}

const MOST_BYTES = 32 * 2 ** 20;
const MOST_BATCHES = 20_000;
const MOST_RUNNING = 100_000;
const LINE_START = /^\{"seq":(\d+),"id":"([^"]+)"/;

/** The latest events, for consoles that are slow, late or reconnecting. Finished executions are evicted before running ones. */
export class Backlog {
  /** The sequence number of the last event added. */
  seq = 0;
  /** Characters added since the last `seal`. */
  unsealed = 0;
  private lines: string[] = [];
  private readonly batches: Batch[] = [];
  private bytes = 0;
  /** When each running execution started. */
  private readonly running = new Map<string, number>();
  private readonly rescued = new Map<string, Rescued>();

  constructor(private readonly mostBytes: number = MOST_BYTES) {}

  add(id: string, event: string, type: string): void {
    this.lines.push(`{"seq":${++this.seq},${event}\n`);
    this.unsealed += event.length;
    if (type === 'flow.start' && this.running.size < MOST_RUNNING) this.running.set(id, this.seq);
    if (type !== 'flow.end') return;
    this.running.delete(id);
    const rescued = this.rescued.get(id);
    if (rescued) rescued.endSeq = this.seq;
  }

  seal(): void {
    if (!this.lines.length) return;
    const data = Buffer.from(this.lines.join(''));
    this.lines = [];
    this.unsealed = 0;
    this.batches.push({ data, lastSeq: this.seq });
    this.bytes += data.length;
    while (this.batches.length > 1 && (this.bytes > this.mostBytes || this.batches.length > MOST_BATCHES)) this.evict();
  }

  /** The sealed batches that hold anything after `seq`, oldest first. The first may start with repeats. */
  *after(seq: number): Generator<Batch> {
    const lines = [...this.rescued.values()]
      .flatMap((rescued) => (rescued.lines.at(-1)![0] > seq ? rescued.lines : []))
      .sort((a, b) => a[0] - b[0]);
    if (lines.length)
      yield { data: Buffer.from(lines.map(([, line]) => `${line}\n`).join('')), lastSeq: lines.at(-1)![0] };
    yield* this.batches.slice(this.batches.findLastIndex((batch) => batch.lastSeq <= seq) + 1);
  }

  private evict(): void {
    const { data, lastSeq } = this.batches.shift()!;
    this.bytes -= data.length;
    const [oldestRunning = Infinity] = this.running.values();
    if (oldestRunning > lastSeq && !this.rescued.size) return;
    for (const line of data.toString().split('\n')) {
      const [, seq, id = ''] = LINE_START.exec(line) ?? [];
      if (!this.running.has(id) && !this.rescued.has(id)) continue;
      const rescued = this.rescued.get(id) ?? { lines: [], size: 0 };
      // Copied, or the slice would keep the whole batch alive.
      rescued.lines.push([Number(seq), Buffer.from(line).toString()]);
      rescued.size += line.length;
      this.rescued.set(id, rescued);
    }
    let size = 0;
    for (const [id, rescued] of [...this.rescued].reverse()) {
      size += rescued.size;
      if (size <= this.mostBytes && !(rescued.endSeq! <= lastSeq)) continue;
      this.rescued.delete(id);
      this.running.delete(id);
    }
  }
}
