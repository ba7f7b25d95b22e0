import { basename } from 'node:path';
import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import type { Questions } from '../../../observer/src/protocol/rerun.js';
import type { ProcessBrief } from '../api/types.js';
import type { Feed } from '../executions/feed.js';
import type { ExecutionStore } from '../executions/store.js';
import { messageOf, Signal, type Log } from '../support/signal.js';
import { checkEvent } from './messages.js';

export type Ask = <Method extends keyof Questions>(
  method: Method,
  ...args: Parameters<Questions[Method]>
) => Promise<Awaited<ReturnType<Questions[Method]>>>;

/** One instance of a process, however its events come. */
export interface Source {
  info: ProcessInfo;
  /** The highest sequence number seen. */
  seq: number;
  isLive: boolean;
  malformed: number;
  /** Present while its socket is open. Rejects with a message for the user. */
  ask?: Ask;
}

export type EventSink = Pick<ExecutionStore, 'add' | 'cutOff'>;

const MOST_ENDED = 5000;
const MOST_LOGGED = 20;

/** Takes events from sockets and spools alike, drops repeats, and notices gaps. */
export class Intake {
  readonly changed = new Signal();
  private readonly sources = new Map<string, Source>();

  constructor(
    private readonly store: EventSink,
    private readonly feed: Feed,
    private readonly log: Log,
  ) {}

  open(info: ProcessInfo): Source {
    const source = this.sources.get(info.instance) ?? { info, seq: 0, isLive: false, malformed: 0 };
    this.sources.set(info.instance, source);
    if (this.sources.size > MOST_ENDED)
      this.sources.delete([...this.sources.values()].find((other) => !other.isLive)?.info.instance ?? '');
    if (!source.isLive) {
      source.isLive = true;
      this.changed.fire();
    }
    return source;
  }

  close(source: Source): void {
    source.isLive = false;
    this.store.cutOff(source.info.instance);
    this.changed.fire();
  }

  find(instance: string): Source | undefined {
    return this.sources.get(instance);
  }

  /** Takes whole lines of JSON. */
  receive(source: Source, lines: string): void {
    for (const line of lines.split('\n')) {
      if (!line) continue;
      try {
        const message = JSON.parse(line) as { seq?: unknown; type?: unknown } | null;
        const seq = message?.seq;
        if (message?.type === 'goodbye') continue;
        if (typeof seq !== 'number' || !Number.isSafeInteger(seq)) throw new Error('seq: missing');
        if (seq <= source.seq) continue;
        if (seq > source.seq + 1) this.noteGap(source, seq - source.seq - 1);
        source.seq = seq;
        const event = checkEvent(message);
        if (event) this.accept(source, event, line);
      } catch (error) {
        this.reject(source, error);
      }
    }
  }

  accept(source: Source, event: ExecutionEvent, line: string = JSON.stringify(event)): void {
    const execution = this.store.add(source.info, event, line);
    if (execution) this.feed.add(event, execution, line.length);
  }

  reject(source: Source, error: unknown): void {
    if (++source.malformed > MOST_LOGGED) return;
    const rest = source.malformed === MOST_LOGGED ? ' Any more from it are skipped silently.' : '';
    this.log(`Skipped a malformed message from ${source.info.name} (${messageOf(error)}).${rest}`);
  }

  /** The ends of running executions may be among the events that were lost. */
  noteGap(source: Source, count: number): void {
    this.feed.addGap(source.info.name, count);
    this.store.cutOff(source.info.instance, true);
    this.changed.fire();
  }

  /** Oldest first. */
  liveSources(): Source[] {
    return [...this.sources.values()].filter((source) => source.isLive);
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
}
