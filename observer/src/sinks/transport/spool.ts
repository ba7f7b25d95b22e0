import { appendFileSync, constants, existsSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  PROTOCOL_VERSION,
  SPOOL_BYTES,
  type Goodbye,
  type Hello,
  type ProcessInfo,
  type Reach,
  type SpoolFault,
} from '../../protocol/transport.js';
import { noteLoss } from '../../shared/launch-notes.js';
import { ensureFolder, PRIVATE_FILE, spoolPartName, tombstoneName } from '../../shared/locations.js';
import { quietly } from '../../shared/quietly.js';
import type { Backlog, Batch } from './backlog.js';
import { announcedReaders } from './readers.js';
import { now } from './timers.js';

interface Part {
  index: number;
  file: string;
  bytes: number;
  /** It holds events after this one, up to `lastSeq`. */
  afterSeq: number;
  lastSeq: number;
  /** How many executions start in it. */
  starts: number;
}

const PARTS = 32;
const RECHECK_MS = 1000;
const RETRY_MS = 1000;
/** Without O_CREAT, so that a part that someone has deleted does not come back without its first line. */
const APPEND_ONLY = { flag: (constants.O_WRONLY | constants.O_APPEND) as unknown as string };
const GOODBYE = `${JSON.stringify({ type: 'goodbye' } satisfies Goodbye)}\n`;

const lineOf = (hello: Hello): string => `${JSON.stringify(hello)}\n`;

/**
 * Events on disk, for when the socket cannot be relied on. It is written only if a console has said that it will read it.
 * It is a series of parts. Consoles delete those that they have kept, and at the limit the oldest is dropped, so that
 * the newest executions are the ones that survive.
 */
export class Spool {
  /** The last event that was written. */
  seq = 0;
  /** Oldest first. */
  private parts: Part[] = [];
  private open: Part | undefined;
  private nextIndex = 0;
  private checkedAt = -Infinity;
  private hasReader = false;
  private failedAt: number | undefined;
  private fault: SpoolFault | undefined;
  private readonly lost = { full: 0, unwritable: 0 };
  private notedAt = -Infinity;

  /** `positions` gives the last event that each connected console has acknowledged, of those that keep what they read. */
  constructor(
    private readonly info: ProcessInfo,
    private readonly positions: () => number[],
    private readonly mostBytes: number = SPOOL_BYTES,
  ) {}

  /** Whether the latest write failed, as on a full disk. */
  get isFailing(): boolean {
    return this.failedAt !== undefined;
  }

  isWanted(): boolean {
    if (now() - this.checkedAt > RECHECK_MS) {
      this.checkedAt = now();
      this.hasReader = announcedReaders(this.info).length > 0;
    }
    return this.hasReader;
  }

  /** Makes the next write look for readers and try the disk, however lately that was done. */
  recheck(): void {
    this.checkedAt = -Infinity;
    if (this.isFailing) this.failedAt = -Infinity;
  }

  /** Appends what comes after `seq` and is not here yet, if it is wanted. */
  catchUp(backlog: Backlog, seq: number): void {
    if (!this.isWanted() || now() - (this.failedAt ?? -Infinity) < RETRY_MS) return;
    const from = Math.max(this.seq, seq);
    for (const batch of backlog.after(from)) {
      if (!quietly(() => this.append(batch, Math.max(this.seq, from)))) return this.fail();
      this.failedAt = undefined;
    }
  }

  /** Deletes the parts that hold nothing after `seq`. */
  release(seq: number): void {
    for (const part of this.parts.filter(({ lastSeq }) => lastSeq <= seq)) this.delete(part);
  }

  /** Counts executions that leave the backlog while they cannot be written. The launcher hears at most once a second. */
  countUnwritten(executions: number): void {
    this.lost.unwritable += executions;
    if (now() - this.notedAt < RETRY_MS) return;
    this.notedAt = now();
    noteLoss(this.info, 'unwritable', this.lost.unwritable);
  }

  /** `unwritten` is given if the thread's last events are neither here nor with a console. */
  close(unwritten?: { starts: number; reach: Reach }): void {
    const { open, info } = this;
    if (open) quietly(() => appendFileSync(open.file, GOODBYE, APPEND_ONLY));
    // A console may delete that part now. What the app's own exit handlers still trace goes in another.
    this.open = undefined;
    this.lost.unwritable += unwritten?.starts ?? 0;
    if (unwritten || this.lost.unwritable) noteLoss(info, 'unwritable', this.lost.unwritable);
    if (!unwritten) return;
    const name = tombstoneName(info.instance, unwritten.reach, 'unwritable');
    quietly(() => writeFileSync(join(ensureFolder('spools'), name), this.hello(), PRIVATE_FILE));
  }

  private hello(): string {
    return lineOf({ type: 'hello', protocol: PROTOCOL_VERSION, process: this.info, fault: this.fault });
  }

  private append({ data, lastSeq, starts }: Batch, afterSeq: number): true {
    const hasRoom = this.open && this.open.bytes + data.length <= this.mostBytes / PARTS;
    let part = (hasRoom && this.open) || this.startPart(afterSeq, data.length);
    try {
      appendFileSync(part.file, data, APPEND_ONLY);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      part = this.startPart(afterSeq, data.length);
      appendFileSync(part.file, data, APPEND_ONLY);
    }
    part.bytes += data.length;
    part.starts += starts;
    part.lastSeq = lastSeq;
    this.seq = lastSeq;
    return true;
  }

  private startPart(afterSeq: number, firstBytes: number): Part {
    this.open = undefined;
    this.makeRoom(Math.max(this.mostBytes / PARTS, firstBytes));
    const index = this.nextIndex++;
    const file = join(ensureFolder('spools'), spoolPartName(this.info.instance, index));
    const hello = this.hello();
    this.open = { index, file, bytes: Buffer.byteLength(hello), afterSeq, lastSeq: afterSeq, starts: 0 };
    this.parts.push(this.open);
    writeFileSync(file, hello, PRIVATE_FILE);
    return this.open;
  }

  /**
   * Drops the oldest parts until there is room. One that a console is in the middle of is spared. Every other part has
   * thus been read whole or not at all, and the count that the launcher gets is the count that the console arrives at.
   */
  private makeRoom(bytes: number): void {
    this.parts = this.parts.filter(({ file }) => existsSync(file));
    let excess = this.parts.reduce((sum, part) => sum + part.bytes, bytes - this.mostBytes);
    if (excess <= 0) return;
    const positions = this.positions();
    const openParts = announcedReaders(this.info).flatMap(({ keeps, receipts }) =>
      keeps === 'nothing' ? [] : (receipts?.[this.info.instance]?.part ?? []),
    );
    for (const part of this.parts) {
      if (excess <= 0) break;
      if (openParts.includes(part.index) || positions.some((seq) => part.afterSeq <= seq && seq < part.lastSeq))
        continue;
      this.delete(part);
      excess -= part.bytes;
      this.fault = 'full';
      if (openParts.some((index) => index > part.index) || positions.some((seq) => seq >= part.lastSeq)) continue;
      this.lost.full += part.starts;
      noteLoss(this.info, 'full', this.lost.full);
    }
  }

  private delete(part: Part): void {
    quietly(() => rmSync(part.file, { force: true }));
    this.parts = this.parts.filter((other) => other !== part);
    if (this.open === part) this.open = undefined;
  }

  /** Takes back a write that may have been half done. The backlog still has its events, for when the disk has room again. */
  private fail(): void {
    const part = this.open;
    if (part && part.lastSeq === part.afterSeq) this.delete(part);
    else if (part) quietly(() => truncateSync(part.file, part.bytes));
    this.open = undefined;
    this.fault = 'unwritable';
    this.failedAt = now();
  }
}
