import { ClassicView, mattersToClassicView } from '../../protocol/classic-view.js';
import type {
  EventSubscriber,
  ExecutionRecord,
  ExecutionStatus,
  ExecutionSummary,
  ObserverEvent,
} from '../../protocol/classic.js';
import { withParsedValues, type RecordedEvent } from '../../recording/events.js';
import type { Sink, SinkContext } from '../../recording/sink.js';
import { quietly, reportSwallowed } from '../../shared/quietly.js';

/** An execution's record, and its events that nobody has asked for yet, still encoded. */
interface Slot {
  id: string;
  record?: ExecutionRecord;
  unread: RecordedEvent[];
  /** When each of those happened. A pair for each event would be one more object for the collector to copy. */
  times: number[];
  showsFullState?: boolean;
  /** Made when its events are first read. */
  view?: ClassicView;
  /** About how much memory its events take. */
  bytes: number;
  /** It is too large for its events to be added any more, but for its end. */
  isFull?: boolean;
  isEvicted?: boolean;
  /** No more events will come. */
  isClosed?: boolean;
}

/** The most that a stream of up to 100 executions keeps alive. A longer one gets more in proportion. */
export const MOST_STREAM_BYTES = 16 * 2 ** 20;
const BYTES_AN_EVENT = 400;
/** Decoded objects take more room than their JSON. */
const BYTES_A_CHARACTER = 3;

const END_STATUS: Record<string, ExecutionStatus | undefined> = {
  'flow.complete': 'completed',
  'flow.error': 'failed',
  'flow.break': 'broken',
};

function charactersIn(event: RecordedEvent): number {
  const { value, error, set } = event as Partial<Record<'value' | 'error' | 'set', { encodedJson: string }>>;
  return (value ?? error ?? set)?.encodedJson.length ?? 0;
}

function append(slot: Slot, event: ObserverEvent): void {
  const { correlationId, flowName, ts, callerId } = event;
  const record = (slot.record ??= { correlationId, flowName, startedAt: ts, status: 'running', events: [] });
  const last = record.events.at(-1);
  if (last?.uncertain && END_STATUS[last.type]) {
    // The ending was a guess, and this event shows that it was wrong.
    record.events.pop();
    Object.assign(record, { status: 'running', endedAt: undefined, durationMs: undefined });
  }
  const status = END_STATUS[event.type];
  if (slot.isFull && !status) record.droppedEvents = (record.droppedEvents ?? 0) + 1;
  else record.events.push(event);
  if (callerId !== undefined) record.callerId = callerId;
  if (status) Object.assign(record, { status, endedAt: ts, durationMs: (event as { durationMs: number }).durationMs });
}

/** The latest executions, in memory, and a way to hear each event as it happens. */
export class EventStream {
  readonly #slots = new Map<string, Slot>();
  readonly #subscribers = new Set<EventSubscriber>();
  readonly #maxExecutions: number;
  readonly #maxBytes: number;
  #bytes = 0;

  constructor(maxExecutions: number = 100) {
    if (!(maxExecutions >= 1)) throw new RangeError('maxExecutions must be at least 1');
    this.#maxExecutions = maxExecutions;
    this.#maxBytes = MOST_STREAM_BYTES * Math.max(1, maxExecutions / 100);
  }

  push(event: ObserverEvent): void {
    const id = event.correlationId;
    const slot = this.#slots.get(id) ?? this.#add({ id, unread: [], times: [], bytes: 0 });
    this.#read(slot);
    this.#publish(slot, event);
  }

  subscribe(subscriber: EventSubscriber): () => void {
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
    for (const slot of this.#slots.values()) this.#evict(slot);
  }

  /** @internal The way in for one recorded execution. Its events are decoded only when someone looks. */
  openSink({ id, isRevised, stateSize }: SinkContext, showsFullState: boolean): Sink {
    let slot: Slot | undefined;
    return {
      take: (event, t, asReturned) => {
        if (isRevised ? !asReturned : !mattersToClassicView(event.type)) return;
        if (!slot && event.type !== 'flow.start' && !isRevised) return;
        slot ??= this.#add({ id, unread: [], times: [], bytes: 0, showsFullState });
        if (asReturned) {
          this.#publish(slot, asReturned);
        } else {
          slot.unread.push(event);
          slot.times.push(t);
        }
        // The state is copied for the output, and in full mode before and after each step.
        const copies = event.type === 'flow.end' ? 1 : event.type === 'step.end' && showsFullState ? 2 : 0;
        const state = copies && copies * Math.min(stateSize(), this.#maxBytes / 16);
        this.#weigh(slot, BYTES_AN_EVENT + BYTES_A_CHARACTER * (charactersIn(event) + state));
        if (this.#subscribers.size || slot.isFull || slot.isEvicted) this.#read(slot);
      },
      close: () => {
        if (slot) slot.isClosed = true;
        slot = undefined;
      },
    };
  }

  #add(slot: Slot): Slot {
    this.#slots.set(slot.id, slot);
    for (const oldest of this.#slots.values()) {
      if (this.#slots.size <= this.#maxExecutions) break;
      this.#evict(oldest);
    }
    return slot;
  }

  #weigh(slot: Slot, bytes: number): void {
    if (slot.isFull ?? slot.isEvicted) return;
    slot.bytes += bytes;
    this.#bytes += bytes;
    if (this.#bytes <= this.#maxBytes) return;
    for (const oldest of this.#slots.values()) if (oldest !== slot && this.#bytes > this.#maxBytes) this.#evict(oldest);
    if (this.#bytes <= this.#maxBytes) return;
    this.#read(slot);
    slot.isFull = true;
  }

  /** An execution that is still running goes on being heard by subscribers. */
  #evict(slot: Slot): void {
    this.#slots.delete(slot.id);
    this.#bytes -= slot.bytes;
    slot.isEvicted = true;
    slot.record = undefined;
    // A table that the Map has outgrown still points here until a full collection, and would carry the events there too.
    if (slot.isClosed) slot.unread.length = 0;
  }

  #read(slot: Slot): ExecutionRecord | undefined {
    const times = slot.times.splice(0);
    for (const [index, recorded] of slot.unread.splice(0).entries()) {
      slot.view ??= new ClassicView(slot.showsFullState ?? false);
      const event = slot.view.translate(withParsedValues(recorded, slot.id, times[index] ?? 0));
      if (!event.detail) this.#publish(slot, event);
    }
    return slot.record;
  }

  #publish(slot: Slot, event: ObserverEvent): void {
    if (!slot.isEvicted) append(slot, event);
    // An async subscriber's rejection would otherwise end the process.
    for (const subscriber of this.#subscribers)
      void quietly(() => (subscriber(event) as Promise<void> | undefined)?.catch(reportSwallowed));
  }
}
