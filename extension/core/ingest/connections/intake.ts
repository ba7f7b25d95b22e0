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
import type { Source } from './sender.js';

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
  private readonly sources = new Map<string, Source>();
  /** Oldest first. */
  private readonly live = new Set<Source>();

  constructor(
    readonly keeper: Keeper,
    private readonly feed: Feed,
    readonly losses: Losses,
    private readonly log: Log,
  ) {}

  /** The source of this process, which is neither opened nor closed by asking. */
  sourceOf(info: ProcessInfo): Source {
    return getOrAdd(this.sources, info.instance, () => {
      this.forgetOldest();
      return { info, seq: 0, executions: 0, isLive: false, malformed: 0, clock: new ProcessClock() };
    });
  }

  open(info: ProcessInfo): Source {
    const source = this.sourceOf(info);
    if (!source.isLive) {
      source.isLive = true;
      this.live.add(source);
      this.changed.fire();
    }
    return source;
  }

  close(source: Source): void {
    source.isLive = false;
    this.live.delete(source);
    this.keeper.cutOff(source.info.instance);
    this.changed.fire();
  }

  find(instance: string): Source | undefined {
    return this.sources.get(instance);
  }

  /** Takes whole lines of JSON. Returns those that it stopped short of. */
  receive(source: Source, lines: string, receiving: Receiving = {}): Held | undefined {
    let held: Held | undefined;
    for (let start = 0; start < lines.length && !held;) {
      const newline = lines.indexOf('\n', start);
      const end = newline < 0 ? lines.length : newline;
      const heldSeq = end > start ? this.receiveLine(source, lines.slice(start, end), receiving) : undefined;
      if (heldSeq !== undefined) held = { lines: lines.slice(start), seq: heldSeq };
      start = end + 1;
    }
    this.keeper.afterBatch(source);
    return held;
  }

  accept(source: Source, event: ExecutionEvent, line: string = JSON.stringify(event), writtenAt?: number): void {
    this.countExecutions(source, event);
    const ranAt = event.type === 'flow.start' ? source.clock.place(event.ts, writtenAt ?? Date.now()) : undefined;
    const subject = this.keeper.add(source, event, line, ranAt);
    if (subject) this.feed.add(event, subject, line.length);
  }

  reject(source: Source, error: unknown): void {
    this.losses.add('malformed', source.info.name, { events: 1 });
    if (++source.malformed > MOST_LOGGED) return;
    const rest = source.malformed === MOST_LOGGED ? ' Any more from it are only counted.' : '';
    this.log(`Skipped a malformed message from ${source.info.name} (${messageOf(error)}).${rest}`);
  }

  /** The ends of running executions may be among the events that were lost. */
  noteGap(source: Source, events: number, cause: LossCause): void {
    const { name, instance } = source.info;
    this.feed.addGap(name, events);
    const incomplete = this.keeper.cutOff(instance, true);
    this.losses.add(cause, name, { events, incomplete });
    this.changed.fire();
  }

  /** The process got this far, and what has not come by now never will. */
  noteEnd(source: Source, { seq, executions }: Reach, cause: LossCause): void {
    this.skipTo(source, seq, cause);
    this.countLost(source, executions);
    source.executions = Math.max(source.executions, executions);
    this.keeper.afterBatch(source);
  }

  allSources(): Source[] {
    return [...this.sources.values()];
  }

  /** Oldest first. */
  liveSources(): Source[] {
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
  private receiveLine(source: Source, line: string, receiving: Receiving): number | undefined {
    const { mayJumpTo = Infinity, cause = 'backlog', writtenAt } = receiving;
    // A socket and a spool can repeat each other for megabytes, which are not worth parsing.
    if ((seqOf(line) || Infinity) <= source.seq) return undefined;
    try {
      const message = JSON.parse(line) as { seq?: unknown; type?: unknown } | null;
      const seq = message?.seq;
      if (message?.type === 'hello' || message?.type === 'goodbye') return undefined;
      if (typeof seq !== 'number' || !Number.isSafeInteger(seq)) throw new Error('seq: missing');
      if (seq <= source.seq) return undefined;
      if (seq > source.seq + 1 && seq > mayJumpTo) return seq;
      this.skipTo(source, seq - 1, cause);
      source.seq = seq;
      const event = checkEvent(message);
      if (event) this.accept(source, event, event === message ? line : undefined, writtenAt);
    } catch (error) {
      this.reject(source, error);
    }
    return undefined;
  }

  /** Gives up on the events up to `seq`. Those that the keeper has accounted for, as after a reload, are no loss. */
  private skipTo(source: Source, seq: number, cause: LossCause): void {
    if (seq <= source.seq) return;
    const known = this.keeper.reach(source.info.instance);
    const lost = seq - Math.max(source.seq, known.seq);
    source.seq = seq;
    if (lost <= 0) return;
    source.executions = Math.max(source.executions, known.executions);
    source.gapCause = cause;
    this.noteGap(source, lost, cause);
  }

  /**
   * Executions are numbered in the order that they start. An event of execution N thus shows that all up to N have
   * started, and after a gap, those whose starts were not seen were in it. Numbers that are skipped without a gap are
   * not counted: older observers also number executions that they never send.
   */
  private countExecutions(source: Source, { id, type }: ExecutionEvent): void {
    const isStart = type === 'flow.start';
    if (!isStart && !source.gapCause) return;
    const number = numberOf(id, source.info.instance);
    if (number <= source.executions) return;
    this.countLost(source, isStart ? number - 1 : number);
    source.executions = number;
    if (isStart) source.gapCause = undefined;
  }

  private countLost({ gapCause, executions, info }: Source, upTo: number): void {
    if (gapCause && upTo > executions) this.losses.add(gapCause, info.name, { executions: upTo - executions });
  }

  private forgetOldest(): void {
    if (this.sources.size < MOST_ENDED) return;
    for (const [instance, { isLive }] of this.sources) {
      if (isLive) continue;
      this.sources.delete(instance);
      return;
    }
  }
}
