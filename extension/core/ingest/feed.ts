import { errorText, formatDuration, plural, preview } from '../../../observer/src/protocol/display.js';
import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import { isBreakMarker } from '../model/breaks.js';
import { logText } from '../model/logs.js';
import { STATUS_WORDS, type Status } from '../model/status.js';
import type { Subject } from '../storage/store.js';

const FEED_LENGTH = 2000;

export interface FeedRow {
  /** Counts rows from 1. */
  n: number;
  time: number;
  type: string;
  status?: Status;
  execution?: string;
  flow: string;
  step?: string;
  callerId?: string;
  isRerun?: boolean;
  /** Known from the execution's end on. */
  isRejected?: boolean;
  text: string;
}

/** Rows are worded only when the Live view asks, which is rare beside how often events come. */
type Item = () => Omit<FeedRow, 'n'>;

function describe(event: ExecutionEvent): Pick<FeedRow, 'status' | 'text'> {
  switch (event.type) {
    case 'flow.end':
      return {
        status: event.status,
        text:
          event.error === undefined
            ? `${STATUS_WORDS[event.status]} in ${formatDuration(event.t / 1000)}`
            : errorText(event.error),
      };
    case 'step.start':
      return { text: '' };
    case 'step.skip':
      return { status: 'skipped', text: '' };
    case 'step.retry':
      return { text: `attempt ${event.attempt} of ${event.maxAttempts} failed` };
    case 'call.start':
      return { text: event.name };
    case 'test.end':
      return { text: event.passed ? 'passed' : 'failed' };
    case 'log':
      return { text: logText(event.value ?? []) };
    default: {
      if ('error' in event && event.error !== undefined) return { status: 'failed', text: errorText(event.error) };
      const text = 'value' in event && !isBreakMarker(event.value) ? preview(event.value, 160) : '';
      return {
        status: event.type === 'step.end' ? 'completed' : undefined,
        text: text === 'undefined' ? '' : text,
      };
    }
  }
}

/** The latest events of every process, in the order that they came. */
export class Feed {
  private readonly ring: Item[] = [];
  private count = 0;

  add(event: ExecutionEvent, subject: Subject, size: number): void {
    const { flow, startedAt, callerId, step: latestStep, isRerun, isRejected } = subject;
    if (/^(?:state|withheld|call\.sent|journal)$/.test(event.type)) return;
    // A call's start stands for it, unless it fails.
    if (event.type === 'call.end' && event.error === undefined) return;
    const step = /^(flow|test)\./.test(event.type) ? undefined : latestStep;
    const item: Item = () => ({
      time: startedAt + event.t / 1000,
      type: event.type,
      execution: event.id,
      flow,
      step,
      callerId,
      isRerun,
      isRejected,
      ...describe(event),
    });
    // A large value is worded now, so that the feed does not keep it alive.
    this.push(size < 10_000 ? item : constant(item()));
  }

  addGap(process: string, count: number): void {
    this.push(
      constant({
        time: Date.now(),
        type: 'dropped',
        flow: process,
        text: `${plural(count, 'event')} dropped before the console could read them`,
      }),
    );
  }

  clear(): void {
    this.ring.length = this.count = 0;
  }

  after(n: number): FeedRow[] {
    const first = Math.max(n > this.count ? 0 : n, this.count - FEED_LENGTH);
    return Array.from({ length: this.count - first }, (_, index) => ({
      n: first + index + 1,
      ...this.ring[(first + index) % FEED_LENGTH]!(),
    }));
  }

  private push(item: Item): void {
    this.ring[this.count++ % FEED_LENGTH] = item;
  }
}

const constant =
  (row: ReturnType<Item>): Item =>
  () =>
    row;
