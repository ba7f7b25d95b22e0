import { open, type FileHandle } from 'node:fs/promises';
import { SPOOL_BYTES, type ProcessInfo, type Receipt } from '../../../../observer/src/protocol/transport.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { seqOf } from '../../storage/entry.js';
import type { LossCause } from '../../storage/losses.js';
import type { Held, Intake, Receiving } from './intake.js';
import type { ObserverSocket } from './observer-socket.js';
import { isWriting, readHello, type SpoolFiles, type SpoolPart } from './spool-files.js';

/** A stretch at the start of a file that this console has taken in, and that can go once it is safe elsewhere. */
export interface Consumed extends Receipt {
  file: string;
  /** The last event in it. */
  seq: number;
  /** Nothing more will be written to the file. */
  isWhole: boolean;
  readAt: number;
}

export interface SpoolHost {
  socketOf(instance: string): ObserverSocket | undefined;
  /** The receipt of a process that is still writing has moved on to another part. */
  onPartOpened(): void;
  skip(file: string, error: unknown): void;
}

const CHUNK = 256 * 1024;
/** How long a gap waits for a socket that says nothing, as that of a thread on a breakpoint does. */
const SILENCE_MS = 1000;
/** In a receipt, a tombstone is the part after all the others. */
const TOMBSTONE_PART = Number.MAX_SAFE_INTEGER;
const GOODBYE = '{"type":"goodbye"}\n';

function lastSeqIn(lines: string): number {
  const start = lines.lastIndexOf('\n{"seq":') + 1;
  return seqOf(lines.slice(start, start + 32));
}

/**
 * Follows one process's spool as it grows.
 *
 * The spool and the socket each give events in order, and each can have gaps that the other fills. So neither jumps a
 * gap by itself. It holds its lines until the other has filled the gap or is held too, and then the one that is held at
 * the earlier event goes first. What is skipped in the end is in neither.
 */
export class Spool {
  /** Where reading goes on. */
  receipt: Receipt = { part: 0, offset: 0 };
  held: Held | undefined;
  /** Oldest first. */
  consumed: Consumed[] = [];
  /** The last stretch that was taken from the disk. */
  removed: Consumed | undefined;
  private files: SpoolFiles = { parts: [], tombstones: [] };
  private seq = 0;
  private writtenAt = 0;
  private hasGoodbye = false;
  private isStopped = false;
  /** The last part that has been read to its end and will not grow. */
  private finishedPart = -1;
  private silence: { socket: ObserverSocket; messages: number; since: number } | undefined;

  constructor(
    readonly info: ProcessInfo,
    private readonly intake: Intake,
    private readonly host: SpoolHost,
  ) {}

  /** What a gap in this process's events is put down to. */
  get cause(): LossCause {
    const newest = this.files.parts.at(-1);
    return (newest && quietly(() => readHello(newest.file)?.fault)) ?? 'backlog';
  }

  /** Takes in all that the files hold, unless a gap has to wait for the socket. */
  async follow(files: SpoolFiles): Promise<void> {
    this.files = files;
    const { parts, tombstones } = files;
    const unread = parts.filter(({ index }) => index > this.finishedPart);
    const newest = parts.at(-1);
    // Asked before reading, so that nothing written just before the end is missed.
    const isLive = newest !== undefined && unread.length > 0 && isWriting(this.info, newest.file);
    if (!(await this.passGaps())) return;
    for (const part of unread) {
      if (part.index !== this.receipt.part) {
        this.receipt = { part: part.index, offset: 0 };
        this.hasGoodbye = false;
      }
      if (isLive) this.host.onPartOpened();
      if (!(await this.readPart(part, isLive && part === newest))) return;
    }
    if (newest && newest.index > this.finishedPart) return;
    // What a dead process had sent may still be in the socket.
    if (this.host.socketOf(this.info.instance)) return;
    if (tombstones.length && this.receipt.part !== TOMBSTONE_PART) await this.readTombstones();
    const sender = this.intake.find(this.info.instance);
    if (sender?.isLive && unread.length) this.intake.close(sender);
  }

  /** Its folder has left the workspace. A read that is under way takes nothing more in. */
  stop(): void {
    this.isStopped = true;
    const sender = this.intake.find(this.info.instance);
    if (sender?.isLive) this.intake.close(sender);
  }

  /** Says whether it got to the end of what is there. */
  private async readPart({ file, index }: SpoolPart, mayGrow: boolean): Promise<boolean> {
    try {
      const handle = await open(file);
      const isAtEnd = await this.readOn(handle).finally(() => handle.close());
      if (!isAtEnd) return false;
    } catch (error) {
      // It is passed over. If it held anything, the gap that it leaves is counted.
      this.host.skip(file, error);
      this.finishedPart = index;
      return true;
    }
    const isWhole = !mayGrow || this.hasGoodbye;
    this.noteConsumed(file, isWhole);
    if (!isWhole) return true;
    this.finishedPart = index;
    if (!index && !this.hasGoodbye && this.receipt.offset >= SPOOL_BYTES) this.noteCap();
    return true;
  }

  private async readOn(handle: FileHandle): Promise<boolean> {
    const { size: fileSize, mtimeMs, birthtimeMs } = await handle.stat();
    this.writtenAt = Math.min(mtimeMs, Date.now());
    this.intake.sourceOf(this.info).clock.existedAt(Math.min(birthtimeMs || mtimeMs, mtimeMs));
    for (let size = CHUNK; this.receipt.offset < fileSize;) {
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(size), 0, size, this.receipt.offset);
      const whole = buffer.subarray(0, bytesRead).lastIndexOf('\n') + 1;
      if (!whole && bytesRead < size) break;
      size = whole ? CHUNK : size * 2;
      if (!whole) continue;
      const lines = buffer.toString('utf8', 0, whole);
      this.receipt = { part: this.receipt.part, offset: this.receipt.offset + whole };
      this.seq = lastSeqIn(lines) || this.seq;
      this.hasGoodbye ||= lines.endsWith(GOODBYE);
      this.take(lines, { mayJumpTo: 0 });
      if (!(await this.passGaps())) return false;
    }
    return true;
  }

  private take(lines: string, receiving: Receiving): void {
    if (this.isStopped) return;
    this.held = this.intake.receive(this.intake.open(this.info), lines, { ...receiving, writtenAt: this.writtenAt });
  }

  /** Says whether nothing is held any longer. */
  private async passGaps(): Promise<boolean> {
    while (this.held && !this.isStopped) {
      const { lines, seq } = this.held;
      const sender = this.intake.sourceOf(this.info);
      if (seq <= sender.seq + 1) {
        this.take(lines, { mayJumpTo: 0 });
        continue;
      }
      if (this.socketGoesFirst(seq)) return false;
      await this.intake.keeper.lookFor(sender, seq - 1);
      const socketWaitsAt = this.host.socketOf(this.info.instance)?.waitsAt ?? Infinity;
      this.take(lines, { mayJumpTo: socketWaitsAt - 1, cause: this.cause });
    }
    return !this.isStopped;
  }

  private socketGoesFirst(seq: number): boolean {
    const socket = this.host.socketOf(this.info.instance);
    if (!socket) return false;
    if (socket.waitsAt !== undefined) return socket.waitsAt <= seq;
    if (this.silence?.socket !== socket || this.silence.messages !== socket.messages)
      this.silence = { socket, messages: socket.messages, since: Date.now() };
    return Date.now() - this.silence.since < SILENCE_MS;
  }

  /** A file that is still growing has one stretch at a time waiting, or a busy process would keep it from ever going. */
  private noteConsumed(file: string, isWhole: boolean): void {
    const isWaiting = this.consumed.some((stretch) => stretch.file === file);
    if (!isWhole && (isWaiting || this.seq <= (this.removed?.seq ?? 0))) return;
    this.consumed = this.consumed.filter((stretch) => stretch.file !== file);
    this.consumed.push({ ...this.receipt, file, seq: this.seq, isWhole, readAt: Date.now() });
  }

  private async readTombstones(): Promise<void> {
    const sender = this.intake.sourceOf(this.info);
    this.receipt = { part: TOMBSTONE_PART, offset: 0 };
    for (const tombstone of this.files.tombstones.toSorted((a, b) => a.seq - b.seq)) {
      await this.intake.keeper.lookFor(sender, tombstone.seq);
      this.intake.noteEnd(sender, tombstone, tombstone.fault);
      this.consumed.push({ ...this.receipt, file: tombstone.file, seq: this.seq, isWhole: true, readAt: Date.now() });
    }
  }

  /** Observers from before spools had parts just stopped writing at the limit. */
  private noteCap(): void {
    const sender = this.intake.sourceOf(this.info);
    const reached = Math.max(sender.seq, this.intake.keeper.reach(this.info.instance).seq);
    if (reached <= this.seq) this.intake.losses.add('capped', this.info.name, {});
  }
}
