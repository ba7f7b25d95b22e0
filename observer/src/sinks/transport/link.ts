import type { WebSocket } from 'ws';
import type { Acknowledgement, Keeping } from '../../protocol/transport.js';
import type { Backlog } from './backlog.js';
import { now } from './timers.js';

/** Nothing more is sent to a socket that has this much waiting to be written. */
const MOST_BUFFERED_BYTES = 512 * 1024;
const MOST_BUFFERED_BATCHES = 200;
/** A console is behind once it has this much to acknowledge, or has acknowledged nothing for this long. */
const LAG_BYTES = 2 ** 20;
const LAG_MS = 1000;

/** One connected console: how far it has been sent, and how far it has read. */
export class Link {
  sent: number;
  acknowledged: number;
  keeps: Keeping = 'disk';
  readsSpool = false;
  /** How many looks in a row have found its socket full, with nothing acknowledged in between. */
  stalledLooks = 0;
  /** The latest event when it connected. Having the backlog to read does not count as being behind. */
  private readonly seqAtStart: number;
  private progressedAt = now();
  /** The batches that the socket may not have written yet, oldest first. */
  private buffered: Buffer[] = [];

  /** Events up to `spoolFloor` are never spooled for this console. */
  constructor(
    readonly socket: WebSocket,
    private readonly backlog: Backlog,
    seq: number,
    private readonly spoolFloor: number,
  ) {
    this.sent = seq;
    this.acknowledged = seq;
    this.seqAtStart = backlog.seq;
  }

  /** If the socket cannot be relied on, the spool must have what comes after this. */
  get needsSpoolAfter(): number {
    return Math.max(this.acknowledged, this.spoolFloor);
  }

  /** How far its events have left this process. */
  get delivered(): number {
    return this.socket.bufferedAmount ? this.acknowledged : this.sent;
  }

  get isWaitedFor(): boolean {
    return this.sent > this.acknowledged || this.socket.bufferedAmount > 0;
  }

  get isBehind(): boolean {
    const isSilent = this.isWaitedFor && now() - this.progressedAt >= LAG_MS;
    return isSilent || this.backlog.bytesAfter(Math.max(this.acknowledged, this.seqAtStart)) > LAG_BYTES;
  }

  /** A console that reads the spool too can acknowledge more than it was sent. */
  acknowledge({ seq, keeps = 'disk', readsSpool = false }: Acknowledgement): void {
    this.acknowledged = Math.max(this.acknowledged, seq);
    this.sent = Math.max(this.sent, seq);
    this.keeps = keeps;
    this.readsSpool = readsSpool;
    this.stalledLooks = 0;
    this.progressedAt = now();
  }

  /** Sends as much of the backlog as the socket has room for, up to `lastSeq`. */
  pump(lastSeq: number = Infinity): void {
    if (!this.hasRoom()) return;
    if (!this.isWaitedFor) this.progressedAt = now();
    for (const batch of this.backlog.after(this.sent)) {
      if (batch.lastSeq > lastSeq) return;
      this.socket.send(batch.data, { binary: false });
      this.sent = batch.lastSeq;
      this.buffered.push(batch.data);
      if (!this.hasRoom()) return;
    }
  }

  /** The memory that stays alive only because this socket has yet to write some of it. */
  pinnedBytes(): number {
    this.forgetWritten();
    let bytes = 0;
    for (const memory of new Set(this.buffered.map((data) => data.buffer)))
      if (!this.backlog.holds(memory)) bytes += memory.byteLength;
    return bytes;
  }

  private hasRoom(): boolean {
    this.forgetWritten();
    return this.socket.bufferedAmount <= MOST_BUFFERED_BYTES && this.buffered.length < MOST_BUFFERED_BATCHES;
  }

  private forgetWritten(): void {
    let unwritten = this.socket.bufferedAmount;
    let first = this.buffered.length;
    while (unwritten > 0 && first > 0) unwritten -= this.buffered[--first]?.length ?? 0;
    if (first) this.buffered = this.buffered.slice(first);
  }
}
