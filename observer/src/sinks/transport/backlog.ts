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

const MOST_BYTES = 16 * 2 ** 20;
const SLAB_BYTES = 2 ** 20;
const NEWLINE = 10;
const MOST_BATCHES = 20_000;
const MOST_RUNNING = 100_000;
const LINE_START = /^\{"seq":(\d+),"id":"([^"]+)"/;

/** The latest events, for consoles that are slow, late or reconnecting. Finished executions are evicted before running ones. */
export class Backlog {
  /** The sequence number of the last event added. */
  seq = 0;
  /** Batches are consecutive parts of a slab, written in place. */
  private slab: Buffer = Buffer.alloc(0);
  /** A slab whose batches have all been evicted. */
  private spare: ArrayBufferLike | undefined;
  private sealed = 0;
  private written = 0;
  private readonly batches: Batch[] = [];
  private bytes = 0;
  /** When each running execution started. */
  private readonly running = new Map<string, number>();
  private readonly rescued = new Map<string, Rescued>();

  /** `isUnread` says that no socket is still sending from a batch, so that its memory can be written again. */
  constructor(
    private readonly isUnread: () => boolean,
    private readonly mostBytes: number = MOST_BYTES,
  ) {}

  /** Bytes added since the last `seal`. */
  get unsealed(): number {
    return this.written - this.sealed;
  }

  add(id: string, event: string, type: string): void {
    const head = `{"seq":${this.seq + 1},`;
    // A character takes at most three bytes. Measuring exactly is a pass of its own, so it is done only when space is short.
    if (this.written + 3 * event.length + 32 > this.slab.length) this.makeRoom(Buffer.byteLength(event) + 32);
    const { slab } = this;
    let at = this.written;
    for (let index = 0; index < head.length; index++) slab[at++] = head.charCodeAt(index);
    at += slab.write(event, at);
    slab[at++] = NEWLINE;
    this.written = at;
    this.seq++;
    if (type === 'flow.start' && this.running.size < MOST_RUNNING) this.running.set(id, this.seq);
    if (type !== 'flow.end') return;
    this.running.delete(id);
    const rescued = this.rescued.get(id);
    if (rescued) rescued.endSeq = this.seq;
  }

  seal(): void {
    if (!this.unsealed) return;
    const data = this.slab.subarray(this.sealed, this.written);
    this.sealed = this.written;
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

  private makeRoom(bytes: number): void {
    if (this.written + bytes <= this.slab.length) return;
    this.seal();
    // Fresh memory costs a page fault for every 4 KB.
    const spare = this.spare && bytes <= this.spare.byteLength && this.isUnread() ? Buffer.from(this.spare) : undefined;
    this.slab = spare ?? Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, bytes));
    this.spare = undefined;
    this.sealed = this.written = 0;
  }

  private evict(): void {
    const { data, lastSeq } = this.batches.shift()!;
    this.bytes -= data.length;
    if (this.batches[0]!.data.buffer !== data.buffer) this.spare = data.buffer;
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
