import { createRequire } from 'node:module';
import type { WebSocket } from 'ws';
import { peekText } from '../../values/reflect.js';
import {
  PROTOCOL_VERSION,
  type Acknowledgement,
  type Hello,
  type ProcessInfo,
  type Release,
} from '../../protocol/transport.js';
import type { Answer, Question, Questions } from '../../protocol/rerun.js';
import { quietly } from '../../shared/quietly.js';
import { Allowance } from './allowance.js';
import { Backlog } from './backlog.js';
import { Link } from './link.js';
import { listen } from './listener.js';
import { describeProcess } from './process-info.js';
import { Spool } from './spool.js';
import { later } from './timers.js';

const ENDINGS = new Set(['flow.end', 'flow.output', 'flow.wait', 'test.end', 'journal']);
const BATCH_MS = 15;
const BATCH_BYTES = 192 * 1024;
/**
 * A step that never yields keeps the batch timer from firing, and the signal that ends it leaves no time to send. So
 * what has happened is sent before each step starts and when an execution ends, for as long as that is cheap: this many
 * times in a burst, and then once in so many milliseconds.
 */
const EARLY_SENDS = { burst: 100, everyMs: 40 };
/** How often consoles that owe an acknowledgement are looked at, while the app sends nothing. */
const WATCH_MS = 500;
/** For how many of those looks a socket may stay full. It gets longer if the spool does not have what it holds. */
const MOST_STALLED_LOOKS = { spooled: 2, unspooled: 10 };
/** The most evicted memory that all sockets together may keep alive. */
const MOST_PINNED_BYTES = 2 * 2 ** 20;

/** For tests, which would take long to reach the real limits. */
export interface ChannelLimits {
  backlogBytes?: number;
  spoolBytes?: number;
}

/** Gives nothing in an app that is not instrumented. */
export type LoadAnswers = () => Promise<Questions> | undefined;

async function answer({ number, method, args }: Question, loadAnswers: LoadAnswers): Promise<Answer> {
  try {
    const answers = await loadAnswers();
    if (!answers)
      throw new Error(
        'It only passes consoleObserver(). Start it with Prose: Run with Console, or call instrument(FlowBuilder).',
      );
    if (!Object.hasOwn(answers, method)) throw new Error('Update prose-observer there.');
    return { type: 'answer', number, result: await (answers[method] as (...args: unknown[]) => unknown)(...args) };
  } catch (error) {
    return { type: 'answer', number, error: peekText(error, 'message') || 'Its code threw.' };
  }
}

/** One thread's way out: batches to each connected console, and the spool when they might not arrive. */
export class Channel {
  private readonly info: ProcessInfo;
  private readonly backlog: Backlog;
  private readonly spool: Spool;
  private readonly earlySends = new Allowance(EARLY_SENDS.burst, EARLY_SENDS.everyMs);
  private links: Link[] = [];
  /** The links whose consoles keep what they read. With none, only the spool keeps anything. */
  private keepers: Link[] = [];
  /** Required, not imported: a Node built without the inspector throws on loading it. */
  private readonly inspector = quietly(
    () => createRequire(process.execPath)('node:inspector') as { url(): string | undefined },
  );
  /** Test runners and owners of worker threads end them with no warning. */
  private readonly endsAbruptly: boolean;
  /** The last event that a console has acknowledged and keeps. */
  private kept = 0;
  /** The last event that a memory-only console has acknowledged. Its user does not want that written to disk later. */
  private keptInMemory = 0;
  /** The last event that has been counted as lost. */
  private counted = 0;
  /** Where a console was when its socket was closed for being full. It may yet read what the socket had taken. */
  private stalledAt: number | undefined;
  private batchTimer: NodeJS.Timeout | undefined;
  private watchTimer: NodeJS.Timeout | undefined;
  private isDebugged = false;
  private isExiting = false;

  constructor(
    instance: string,
    private readonly loadAnswers: LoadAnswers,
    { backlogBytes, spoolBytes }: ChannelLimits = {},
  ) {
    const info = describeProcess(instance);
    this.info = info;
    this.endsAbruptly = Boolean(info.testRunner ?? info.thread);
    this.backlog = new Backlog(
      () => this.links.every(({ socket }) => !socket.bufferedAmount),
      backlogBytes,
      (lastSeq) => this.beforeEvicting(lastSeq),
    );
    this.spool = new Spool(info, () => this.positions(), spoolBytes);
    // Jest gives each test file a sandbox and then tears it down, where a listener would be left behind.
    const withdraw = info.testRunner === 'jest' ? undefined : listen(info, (socket) => this.accept(socket));
    process.on('exit', () =>
      quietly(() => {
        this.isExiting = true;
        this.spool.recheck();
        this.flush();
        this.closeSpool();
        withdraw?.();
      }),
    );
  }

  send(id: string, event: string, type: string): void {
    const { backlog } = this;
    backlog.add(id, event, type);
    if (type === 'flow.start') this.isDebugged = Boolean(this.inspector?.url());
    const isEnding = ENDINGS.has(type);
    const isUrgent =
      (isEnding && (this.endsAbruptly || this.awaitsConsole())) ||
      ((isEnding || type === 'step.start') && this.earlySends.take());
    if (isUrgent || this.isDebugged || this.isExiting || backlog.unsealed > BATCH_BYTES) this.flush();
    else this.batchTimer ??= later(this.onBatchTimer, BATCH_MS);
  }

  private readonly onBatchTimer = (): void => {
    this.batchTimer = undefined;
    // A debugger can attach in the middle of an execution.
    this.isDebugged = Boolean(this.inspector?.url());
    quietly(() => this.flush());
  };

  private readonly onWatchTimer = (): void => {
    this.watchTimer = undefined;
    for (const link of this.links) link.stalledLooks = link.socket.bufferedAmount ? link.stalledLooks + 1 : 0;
    quietly(() => this.flush());
  };

  private awaitsConsole(): boolean {
    return !this.keepers.length && this.spool.isWanted();
  }

  private flush(): void {
    const { backlog, spool } = this;
    backlog.seal();
    // The spool goes first, so that a console that meets a gap on its socket finds the rest on disk.
    if (this.needsSpool()) spool.catchUp(backlog, this.spoolStart());
    const isLeftToSpool = backlog.hasOversized && spool.seq === backlog.seq;
    for (const link of this.links) link.pump(isLeftToSpool && link.readsSpool ? backlog.seq - 1 : Infinity);
    backlog.dropOversized();
    this.dropStalledLinks();
    if (spool.isFailing || this.links.some((link) => link.isWaitedFor)) this.watch();
  }

  private watch(): void {
    this.watchTimer ??= later(this.onWatchTimer, WATCH_MS);
  }

  /** A thread on a breakpoint sends nothing, and a signal can end one before a slow console has read what it sent. */
  private needsSpool(): boolean {
    const { keepers } = this;
    return (
      !keepers.length ||
      this.isDebugged ||
      this.isExiting ||
      this.backlog.hasOversized ||
      keepers.some((link) => link.isBehind)
    );
  }

  /** The spool gets what comes after this event. */
  private spoolStart(): number {
    // A console that has yet to connect, or cannot because of a breakpoint, needs the whole backlog there.
    const forNewcomers = this.isDebugged || !this.keepers.length ? this.keptInMemory : Infinity;
    return this.keepers.reduce((least, link) => Math.min(least, link.needsSpoolAfter), forNewcomers);
  }

  private beforeEvicting(lastSeq: number): void {
    quietly(() => {
      const { spool } = this;
      const start = this.spoolStart();
      if (Math.max(start, spool.seq) < lastSeq) spool.catchUp(this.backlog, start);
      if (spool.isFailing && this.lastSafeSeq() < lastSeq) spool.countUnwritten(this.takeUnsafeStarts(lastSeq));
    });
  }

  private closeSpool(): void {
    const { seq, executions } = this.backlog;
    if (!this.spool.isFailing || this.lastSafeSeq() >= seq) this.spool.close();
    else this.spool.close({ starts: this.takeUnsafeStarts(seq), reach: { seq, executions } });
  }

  /** The last event that is on disk, or with a console that keeps it. */
  private lastSafeSeq(): number {
    return this.keepers.reduce((most, link) => Math.max(most, link.delivered), Math.max(this.kept, this.spool.seq));
  }

  /** How many executions start up to `lastSeq`, and are neither safe nor counted as lost already. */
  private takeUnsafeStarts(lastSeq: number): number {
    let starts = 0;
    for (const batch of this.backlog.after(Math.max(this.counted, this.lastSafeSeq()))) {
      if (batch.lastSeq > lastSeq) break;
      starts += batch.starts;
    }
    this.counted = lastSeq;
    return starts;
  }

  /**
   * A write that a socket cannot finish keeps the app from exiting, even though the socket is unreferenced. It also
   * keeps its slab alive once that is evicted. Only closing the socket ends either. Its console connects again when it
   * can, and goes on from the spool.
   */
  private dropStalledLinks(): void {
    let room = MOST_PINNED_BYTES;
    for (const link of this.links) {
      const { socket, stalledLooks, sent } = link;
      // One batch that is larger than the room has as long as any other write.
      const bytes = socket.bufferedAmount > MOST_PINNED_BYTES ? 0 : link.pinnedBytes();
      const mostLooks = MOST_STALLED_LOOKS[this.spool.seq >= sent ? 'spooled' : 'unspooled'];
      if (bytes <= room && stalledLooks < mostLooks) {
        room -= bytes;
        continue;
      }
      if (link.keeps !== 'nothing') this.stalledAt = link.needsSpoolAfter;
      socket.terminate();
      this.removeLink(socket);
    }
  }

  /** Where in the events the consoles that keep them are. */
  private positions(): number[] {
    return this.keepers.map((link) => link.needsSpoolAfter).concat(this.stalledAt ?? []);
  }

  private setLinks(links: Link[]): void {
    this.links = links;
    this.keepers = links.filter(({ keeps }) => keeps !== 'nothing');
  }

  private removeLink(socket: WebSocket): void {
    this.setLinks(this.links.filter((link) => link.socket !== socket));
  }

  private accept(socket: WebSocket): void {
    socket.on('error', () => socket.terminate());
    socket.on('close', () => this.removeLink(socket));
    socket.on('message', (data: Buffer) => quietly(() => this.receive(socket, data)));
    this.spool.recheck();
    const hello: Hello = { type: 'hello', protocol: PROTOCOL_VERSION, process: this.info, seq: this.backlog.seq };
    socket.send(`${JSON.stringify(hello)}\n`);
  }

  private receive(socket: WebSocket, data: Buffer): void {
    const message = JSON.parse(data.toString()) as Acknowledgement | Release | Question;
    if (message.type === 'question')
      void answer(message, this.loadAnswers).then((reply) => quietly(() => socket.send(JSON.stringify(reply))));
    else if (message.type === 'release') this.spool.release(message.seq);
    else if (message.type === 'ack' && message.seq <= this.backlog.seq) this.acknowledge(socket, message);
  }

  private acknowledge(socket: WebSocket, acknowledgement: Acknowledgement): void {
    if (socket.readyState !== socket.OPEN) return;
    const { seq } = acknowledgement;
    const known = this.links.find((link) => link.socket === socket);
    if (!known) this.stalledAt = undefined;
    const link = known ?? new Link(socket, this.backlog, seq, this.keptInMemory);
    link.acknowledge(acknowledgement);
    this.setLinks(known ? this.links : [...this.links, link]);
    if (link.keeps !== 'nothing') this.kept = Math.max(this.kept, seq);
    if (link.keeps === 'memory') this.keptInMemory = Math.max(this.keptInMemory, seq);
    link.pump();
    if (link.isWaitedFor) this.watch();
  }
}
