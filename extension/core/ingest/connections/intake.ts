import { basename } from 'node:path';
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import type { ProcessInfo, Reach } from '../../../../observer/src/protocol/transport.js';
import { checkEvent } from '../../model/schemas.js';
import { ProcessClock } from '../../storage/clock.js';
import { numberOf, seqOf } from '../../storage/entry.js';
import type { LossCause, Losses } from '../../storage/losses.js';
import { messageOf, type Log } from '../../support/log.js';
import { getOrAdd } from '../../support/maps.js';
import { Signal } from '../../support/signal.js';
import type { Feed } from '../feed.js';
import type { Keeper } from './keeper.js';
import type { Sender } from './sender.js';

export interface ProcessBrief {
  instance: string;
  name: string;
  detail: string;
  command: string;
}

export interface Receiving {
  /** Reading stops at a gap if the event after it is beyond this one. By default it never does. */
  mayJumpTo?: number;
  /** What a gap is put down to. */
  cause?: LossCause;
  /** When the lines were written, if that was not just now. */
  writtenAt?: number;
}

/** Lines that wait behind a gap, and the first one's sequence number. */
export interface Held {
  lines: string;
  seq: number;
}

const MOST_ENDED = 5000;
const MOST_LOGGED = 20;

/** Takes events from sockets and spools alike, drops repeats, and counts what gaps have taken. */
export class Intake {
  readonly changed = new Signal();
  private readonly senders = new Map<string, Sender>();
  /** Oldest first. */
  private readonly live = new Set<Sender>();

  constructor(
    readonly keeper: Keeper,
    private readonly feed: Feed,
    readonly losses: Losses,
    private readonly log: Log,
  ) {}

  /** The sender of this process, which is neither opened nor closed by asking. */
  sourceOf(info: ProcessInfo): Sender {
    return getOrAdd(this.senders, info.instance, () => {
      this.forgetOldest();
      return { info, seq: 0, executions: 0, isLive: false, malformed: 0, clock: new ProcessClock() };
    });
  }

  open(info: ProcessInfo): Sender {
    const sender = this.sourceOf(info);
    if (!sender.isLive) {
      sender.isLive = true;
      this.live.add(sender);
      this.changed.fire();
    }
    return sender;
  }

  close(sender: Sender): void {
    sender.isLive = false;
    this.live.delete(sender);
    this.keeper.cutOff(sender.info.instance);
    this.changed.fire();
  }

  find(instance: string): Sender | undefined {
    return this.senders.get(instance);
  }

  /** Takes whole lines of JSON. Returns those that it stopped short of. */
  receive(sender: Sender, lines: string, receiving: Receiving = {}): Held | undefined {
    let held: Held | undefined;
    for (let start = 0; start < lines.length && !held;) {
      const newline = lines.indexOf('\n', start);
      const end = newline < 0 ? lines.length : newline;
      const heldSeq = end > start ? this.receiveLine(sender, lines.slice(start, end), receiving) : undefined;
      if (heldSeq !== undefined) held = { lines: lines.slice(start), seq: heldSeq };
      start = end + 1;
    }
    this.keeper.afterBatch(sender);
    return held;
  }

  accept(sender: Sender, event: ExecutionEvent, line: string = JSON.stringify(event), writtenAt?: number): void {
    this.countExecutions(sender, event);
    const ranAt = event.type === 'flow.start' ? sender.clock.place(event.ts, writtenAt ?? Date.now()) : undefined;
    const subject = this.keeper.add(sender, event, line, ranAt);
    if (subject) this.feed.add(event, subject, line.length);
  }

  reject(sender: Sender, error: unknown): void {
    this.losses.add('malformed', sender.info.name, { events: 1 });
    if (++sender.malformed > MOST_LOGGED) return;
    const rest = sender.malformed === MOST_LOGGED ? ' Any more from it are only counted.' : '';
    this.log(`Skipped a malformed message from ${sender.info.name} (${messageOf(error)}).${rest}`);
  }

  /** The ends of running executions may be among the events that were lost. */
  noteGap(sender: Sender, events: number, cause: LossCause): void {
    const { name, instance } = sender.info;
    this.feed.addGap(name, events);
    const incomplete = this.keeper.cutOff(instance, true);
    this.losses.add(cause, name, { events, incomplete });
    this.changed.fire();
  }

  /** The process got this far, and what has not come by now never will. */
  noteEnd(sender: Sender, { seq, executions }: Reach, cause: LossCause): void {
    this.skipTo(sender, seq, cause);
    this.countLost(sender, executions);
    sender.executions = Math.max(sender.executions, executions);
    this.keeper.afterBatch(sender);
  }

  allSenders(): Sender[] {
    return [...this.senders.values()];
  }

  /** Oldest first. */
  liveSources(): Sender[] {
    return [...this.live];
  }

  processes(): ProcessBrief[] {
    return this.liveSources().map(({ info }) => ({
      instance: info.instance,
      name: info.name,
      detail: [basename(info.command), info.pid && `pid ${info.pid}`, info.thread && `thread ${info.thread}`]
        .filter(Boolean)
        .join(' · '),
      command: info.command,
    }));
  }

  /** Returns the line's sequence number if it has to wait. */
  private receiveLine(sender: Sender, line: string, receiving: Receiving): number | undefined {
    const { mayJumpTo = Infinity, cause = 'backlog', writtenAt } = receiving;
    // A socket and a spool can repeat each other for megabytes, which are not worth parsing.
    if ((seqOf(line) || Infinity) <= sender.seq) return undefined;
    try {
      const message = JSON.parse(line) as { seq?: unknown; type?: unknown } | null;
      const seq = message?.seq;
      if (message?.type === 'hello' || message?.type === 'goodbye') return undefined;
      if (typeof seq !== 'number' || !Number.isSafeInteger(seq)) throw new Error('seq: missing');
      if (seq <= sender.seq) return undefined;
      if (seq > sender.seq + 1 && seq > mayJumpTo) return seq;
      this.skipTo(sender, seq - 1, cause);
      sender.seq = seq;
      const event = checkEvent(message);
      if (event) this.accept(sender, event, event === message ? line : undefined, writtenAt);
    } catch (error) {
      this.reject(sender, error);
    }
    return undefined;
  }

  /** Gives up on the events up to `seq`. Those that the keeper has accounted for, as after a reload, are no loss. */
  private skipTo(sender: Sender, seq: number, cause: LossCause): void {
    if (seq <= sender.seq) return;
    const known = this.keeper.reach(sender.info.instance);
    const lost = seq - Math.max(sender.seq, known.seq);
    sender.seq = seq;
    if (lost <= 0) return;
    sender.executions = Math.max(sender.executions, known.executions);
    sender.gapCause = cause;
    this.noteGap(sender, lost, cause);
  }

  /**
   * Executions are numbered in the order that they start. An event of execution N thus shows that all up to N have
   * started, and after a gap, those whose starts were not seen were in it. Numbers that are skipped without a gap are
   * not counted: older observers also number executions that they never send.
   */
  private countExecutions(sender: Sender, { id, type }: ExecutionEvent): void {
    const isStart = type === 'flow.start';
    if (!isStart && !sender.gapCause) return;
    const number = numberOf(id, sender.info.instance);
    if (number <= sender.executions) return;
    this.countLost(sender, isStart ? number - 1 : number);
    sender.executions = number;
    if (isStart) sender.gapCause = undefined;
  }

  private countLost({ gapCause, executions, info }: Sender, upTo: number): void {
    if (gapCause && upTo > executions) this.losses.add(gapCause, info.name, { executions: upTo - executions });
  }

  private forgetOldest(): void {
    if (this.senders.size < MOST_ENDED) return;
    for (const [instance, { isLive }] of this.senders) {
      if (isLive) continue;
      this.senders.delete(instance);
      return;
    }
  }
}
