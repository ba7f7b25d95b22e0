import { BACKLOG_BYTES } from '../../protocol/transport.js';
import { writeHead, writeText } from './line-bytes.js';
import { Rescue } from './rescue.js';

export interface Batch {
  /** Lines of JSON. A Buffer, because the garbage collector never copies one. */
  data: Buffer;
  lastSeq: number;
  /** How many executions start in it. */
  starts: number;
}

/** Where a batch lies in its slab. */
interface Stretch {
  start: number;
  end: number;
  firstSeq: number;
  lastSeq: number;
  starts: number;
}

/** A block of memory that events are written to in place. */
interface Slab {
  buffer: Buffer;
  stretches: Stretch[];
  /** Where the lines that start executions begin: one bit for each `SHORTEST_LINE` bytes. */
  startBits: Uint8Array;
}

const SLABS = 16;
/** Shares of the backlog's size. */
const RESCUED_SHARE = 3 / 16;
const OVERSIZED_SHARE = 3 / 4;
/** A slab's stretches are joined when it is full or has this many, so that small batches cost little to remember. */
const MOST_STRETCHES = 1000;
const JOINED_BYTES = 256 * 1024;
/** Room for the sequence number and the newline. */
const LINE_FRAME = 32;
const SHORTEST_LINE = 16;
const NEWLINE = 10;

const byteOfBit = (offset: number): number => Math.floor(offset / SHORTEST_LINE / 8);
const maskOfBit = (offset: number): number => 1 << (Math.floor(offset / SHORTEST_LINE) % 8);

function joined(stretches: Stretch[]): Stretch[] {
  const result: Stretch[] = [];
  for (const stretch of stretches) {
    const last = result.at(-1);
    if (last && stretch.end - last.start <= JOINED_BYTES) {
      last.end = stretch.end;
      last.lastSeq = stretch.lastSeq;
      last.starts += stretch.starts;
    } else {
      result.push(stretch);
    }
  }
  return result;
}

/** The part of a stretch that comes after `seq`. */
function batchOf({ buffer, startBits }: Slab, stretch: Stretch, seq: number): Batch {
  let { start, starts } = stretch;
  for (let skipped = stretch.firstSeq; skipped <= seq; skipped++) {
    if ((startBits[byteOfBit(start)] ?? 0) & maskOfBit(start)) starts--;
    start = buffer.indexOf(NEWLINE, start) + 1;
  }
  return { data: buffer.subarray(start, stretch.end), lastSeq: stretch.lastSeq, starts };
}

/**
 * The latest events, for consoles that are slow, late or reconnecting. Its limit is on the slabs that it keeps alive,
 * and not on the bytes in use, so the oldest slab is evicted whole. An event too large to share the backlog with
 * others is oversized: it evicts nothing, and stays only until it has been sent on.
 */
export class Backlog {
  /** The sequence number of the last event added. */
  seq = 0;
  /** How many executions have started. */
  executions = 0;
  /** Oldest first. The last is being written. */
  private readonly slabs: Slab[] = [];
  private buffer: Buffer = Buffer.alloc(0);
  private startBits: Uint8Array = new Uint8Array(0);
  private capacity = 0;
  private written = 0;
  private sealed = 0;
  private sealedSeq = 0;
  private sealedExecutions = 0;
  private readonly rescue: Rescue;

  /**
   * `isUnread` says that no socket is still sending from a batch, so that its memory can be written again.
   * `beforeEvicting` is the last chance to take the events up to `lastSeq`.
   */
  constructor(
    private readonly isUnread: () => boolean,
    private readonly mostBytes: number = BACKLOG_BYTES,
    private readonly beforeEvicting: (lastSeq: number) => void = () => {},
  ) {
    this.rescue = new Rescue(mostBytes * RESCUED_SHARE);
  }

  /** Bytes added since the last `seal`. */
  get unsealed(): number {
    return this.written - this.sealed;
  }

  /** Whether the latest event is oversized. */
  get hasOversized(): boolean {
    return this.isOversized(this.buffer.length);
  }

  add(id: string, event: string, type: string): void {
    // A character takes at most three bytes. Measuring exactly is a pass of its own, so it is done only when space is short.
    if (this.written + 3 * event.length + LINE_FRAME > this.buffer.length)
      this.makeRoom(Buffer.byteLength(event) + LINE_FRAME);
    const { buffer } = this;
    let at = writeHead(buffer, this.written, this.seq + 1);
    at += writeText(buffer, event, at);
    buffer[at++] = NEWLINE;
    const start = this.written;
    this.written = at;
    this.seq++;
    if (type === 'flow.start') {
      this.startBits[byteOfBit(start)]! |= maskOfBit(start);
      this.executions++;
      this.rescue.start(id, this.seq);
    } else if (type === 'flow.end') {
      this.rescue.end(id, this.seq);
    }
  }

  /** Makes a batch of what was added since the last one. */
  seal(): void {
    const slab = this.slabs.at(-1);
    if (!slab || !this.unsealed) return;
    if (slab.stretches.length >= MOST_STRETCHES) slab.stretches = joined(slab.stretches);
    slab.stretches.push({
      start: this.sealed,
      end: this.written,
      firstSeq: this.sealedSeq + 1,
      lastSeq: this.seq,
      starts: this.executions - this.sealedExecutions,
    });
    this.sealed = this.written;
    this.sealedSeq = this.seq;
    this.sealedExecutions = this.executions;
  }

  /** All that is sealed after `seq`, oldest first. */
  *after(seq: number): Generator<Batch> {
    const { lines } = this.rescue;
    const lastRescued = lines.at(-1)?.seq ?? 0;
    if (lastRescued > seq) {
      const texts = lines.flatMap((line) => (line.seq > seq ? line.text : []));
      yield { data: Buffer.from(texts.join(''), 'latin1'), lastSeq: lastRescued, starts: 0 };
    }
    for (const [slab, stretch] of this.stretchesAfter(seq)) yield batchOf(slab, stretch, seq);
  }

  /** About how much is sealed after `seq`. */
  bytesAfter(seq: number): number {
    let bytes = 0;
    for (const [, { start, end }] of this.stretchesAfter(seq)) bytes += end - start;
    return bytes;
  }

  /** Whether this memory counts towards the backlog's own limit. */
  holds(memory: ArrayBufferLike): boolean {
    return this.slabs.some(({ buffer }) => buffer.buffer === memory);
  }

  dropOversized(): void {
    if (!this.hasOversized) return;
    this.slabs.pop();
    this.writeTo(Buffer.alloc(0));
  }

  private isOversized(bytes: number): boolean {
    return bytes > this.mostBytes * OVERSIZED_SHARE;
  }

  private *stretchesAfter(seq: number): Generator<[Slab, Stretch]> {
    const isPast = ({ lastSeq }: Stretch): boolean => lastSeq <= seq;
    const first = this.slabs.findLastIndex(({ stretches }) => stretches[0] && isPast(stretches[0]));
    for (const slab of this.slabs.slice(Math.max(0, first)))
      for (const stretch of slab.stretches.slice(slab.stretches.findLastIndex(isPast) + 1)) yield [slab, stretch];
  }

  private makeRoom(bytes: number): void {
    if (this.written + bytes <= this.buffer.length) return;
    this.seal();
    this.dropOversized();
    const full = this.slabs.at(-1);
    if (full) full.stretches = joined(full.stretches);
    const size = Math.max(Math.floor(this.mostBytes / SLABS), bytes);
    let evicted: Buffer | undefined;
    if (!this.isOversized(size)) {
      this.capacity += size;
      while (this.capacity > this.mostBytes) evicted = this.evictOldest();
    }
    // Fresh memory costs a page fault for every 4 KB.
    const buffer = evicted?.length === size && this.isUnread() ? evicted : Buffer.allocUnsafeSlow(size);
    this.writeTo(buffer);
    this.slabs.push({ buffer, stretches: [], startBits: this.startBits });
  }

  private writeTo(buffer: Buffer): void {
    this.buffer = buffer;
    this.startBits = new Uint8Array(byteOfBit(buffer.length) + 1);
    this.sealed = 0;
    this.written = 0;
  }

  private evictOldest(): Buffer {
    const { buffer, stretches } = this.slabs[0]!;
    const first = stretches[0];
    const last = stretches.at(-1);
    if (first && last) {
      this.beforeEvicting(last.lastSeq);
      this.rescue.takeFrom(buffer.subarray(0, last.end), first.firstSeq, last.lastSeq);
    }
    this.slabs.shift();
    this.capacity -= buffer.length;
    return buffer;
  }
}
