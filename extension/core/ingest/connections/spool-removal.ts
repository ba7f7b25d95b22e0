// Takes from the disk what has been read from a spool and is safe elsewhere.
import { closeSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import type { Announcement, Keeping, ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { belongsTo } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import type { Consumed, Spool } from './spool.js';

/** The longest that a spool stays for another console that has yet to read it. That one may be stopped. */
const PATIENCE_MS = 10 * 60_000;
/** Consoles that give no receipts look every second. A memory-only console leaves values on disk no longer than that takes. */
const NO_RECEIPT_MS = 2000;
const BLANK = Buffer.alloc(64 * 1024, '\n');

export interface Removal {
  keeps: Keeping;
  firstUnsafe: ReadonlyMap<string, number>;
  /** The other consoles to wait for. */
  others: Announcement[];
}

function isAwaited(stretch: Consumed, info: ProcessInfo, other: Announcement, keeps: Keeping): boolean {
  const age = Date.now() - stretch.readAt;
  if (age > PATIENCE_MS || !belongsTo(info, other.roots) || (other.launch ?? info.launch) !== info.launch) return false;
  if (!other.keeps) return keeps !== 'memory' || age < NO_RECEIPT_MS;
  if (!other.receipts) return false;
  const { part = -1, offset = 0 } = other.receipts[info.instance] ?? {};
  return part < stretch.part || (part === stretch.part && offset < stretch.offset);
}

/**
 * Turns the events before `end` into blank lines, which every reader skips. A file that is still being appended to
 * cannot be deleted or cut without a chance of losing what is written at that moment, but its start can be overwritten.
 */
function blank(file: string, start: number, end: number): void {
  const descriptor = openSync(file, 'r+');
  try {
    const head = Buffer.alloc(BLANK.length);
    readSync(descriptor, head, 0, head.length, 0);
    const afterHello = head.toString('latin1', 0, 7) === '{"seq":' ? 0 : head.indexOf('\n') + 1;
    for (let at = Math.max(start, afterHello); at < end;)
      at += writeSync(descriptor, BLANK, 0, Math.min(BLANK.length, end - at), at);
  } finally {
    closeSync(descriptor);
  }
}

/** Removes, in order, each stretch that is safe and that nobody else still has to read. */
export function removeConsumed(spool: Spool, { keeps, firstUnsafe, others }: Removal): void {
  const { info } = spool;
  for (const stretch of [...spool.consumed]) {
    const { file, offset, seq, isWhole } = stretch;
    if (seq >= (firstUnsafe.get(info.instance) ?? Infinity)) return;
    if (others.some((other) => isAwaited(stretch, info, other, keeps))) return;
    const start = spool.removed?.file === file ? spool.removed.offset : 0;
    quietly(() => (isWhole ? rmSync(file, { force: true }) : blank(file, start, offset)));
    spool.removed = spool.consumed.shift();
  }
}
