import type { ExecutionRecord, ExecutionStatus, ExecutionSummary, ObserverEvent } from '../../protocol/classic.js';
import { quietly } from '../../shared/quietly.js';
import { parseEvent, type ClassicView } from './view.js';

/** An execution's record, and its events that nobody has asked for yet, still encoded. */
interface Slot {
  record?: ExecutionRecord;
  unread: string[];
  view?: ClassicView;
}

const END_STATUS: Record<string, ExecutionStatus | undefined> = {
  'flow.complete': 'completed',
  'flow.error': 'failed',
  'flow.break': 'broken',
};

function append(slot: Slot, event: ObserverEvent): void {
  const { correlationId, flowName, ts, callerId } = event;
  const record = (slot.record ??= { correlationId, flowName, startedAt: ts, status: 'running', events: [] });
  const last = record.events.at(-1);
  if (last?.uncertain && END_STATUS[last.type]) {
    // The ending was a guess, and this event shows that it was wrong.
    record.events.pop();
    Object.assign(record, { status: 'running', endedAt: undefined, durationMs: undefined });
  }
  record.events.push(event);
  if (callerId !== undefined) record.callerId = callerId;
  const status = END_STATUS[event.type];
  if (status) Object.assign(record, { status, endedAt: ts, durationMs: (event as { durationMs: number }).durationMs });
}

/** The latest executions, in memory, and a way to hear each event as it happens. */
export class EventStream {
  readonly #slots = new Map<string, Slot>();
  readonly #subscribers = new Set<(event: ObserverEvent) => void>();
  readonly #maxExecutions: number;

  constructor(maxExecutions: number = 100) {
    if (!(maxExecutions >= 1)) throw new RangeError('maxExecutions must be at least 1');
    this.#maxExecutions = maxExecutions;
  }

  push(event: ObserverEvent): void {
    const slot = this.#slots.get(event.correlationId) ?? this.#open(event.correlationId, { unread: [] });
    this.#read(slot);
    this.#publish(slot, event);
  }

  subscribe(subscriber: (event: ObserverEvent) => void): () => void {
    this.listRecords();
    this.#subscribers.add(subscriber);
    return () => void this.#subscribers.delete(subscriber);
  }

  /** By the execution's own id, or else the newest with this as the caller's id. */
  getExecution(id: string): ExecutionRecord | undefined {
    const slot = this.#slots.get(id);
    return slot ? this.#read(slot) : this.listRecords().findLast((record) => record.callerId === id);
  }

  listExecutions(): ExecutionSummary[] {
    return this.listRecords().map(({ events: _events, ...summary }) => summary);
  }

  listRecords(): ExecutionRecord[] {
    return [...this.#slots.values()].flatMap((slot) => this.#read(slot) ?? []);
  }

  clear(): void {
    this.#slots.clear();
  }

  /** @internal The way in for one recorded execution. Encoded events are decoded only when someone looks. */
  feed(id: string, view: ClassicView): { add: (event: ObserverEvent) => void; addEncoded: (event: string) => void } {
    const slot: Slot = { unread: [], view };
    let isOpen = false;
    const open = (): Slot => (isOpen ? slot : ((isOpen = true), this.#open(id, slot)));
    return {
      add: (event) => this.#publish(open(), event),
      addEncoded: (event) => {
        open().unread.push(event);
        if (this.#subscribers.size) this.#read(slot);
      },
    };
  }

  #open(id: string, slot: Slot): Slot {
    this.#slots.set(id, slot);
    if (this.#slots.size > this.#maxExecutions) this.#slots.delete(this.#slots.keys().next().value!);
    return slot;
  }

  #read(slot: Slot): ExecutionRecord | undefined {
    for (const encoded of slot.unread.splice(0)) {
      const event = slot.view!.translate(parseEvent(encoded));
      if (!event.detail) this.#publish(slot, event);
    }
    return slot.record;
  }

  #publish(slot: Slot, event: ObserverEvent): void {
    append(slot, event);
    // An async subscriber's rejection would otherwise end the process.
    for (const subscriber of this.#subscribers)
      void quietly(() => (subscriber(event) as Promise<void> | undefined)?.catch(() => {}));
  }
}
