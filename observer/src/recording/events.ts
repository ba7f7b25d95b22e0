import type { EventBody, ExecutionEvent, Scope } from '../protocol/events.js';
import { encoded, isEncoded, type Encoded } from '../values/encoded.js';

const VALUE_FIELDS = ['value', 'error', 'set'] as const;

type WithEncodedValues<Event> = {
  [Field in keyof Event]: Field extends (typeof VALUE_FIELDS)[number] ? Encoded : Event[Field];
};

/** An event of the protocol on its way through the observer. Its values are encoded, and only a sink serialises the rest. */
export type RecordedEvent = WithEncodedValues<EventBody>;

type WithoutScope<Event> = Event extends Scope ? Omit<Event, keyof Scope> : never;
export type ScopedEvent = WithoutScope<RecordedEvent>;

export type EventOfType<Type> = RecordedEvent & { type: Type };

/** What a result or an exception adds to an event. */
export interface EncodedOutcome {
  value?: Encoded;
  error?: Encoded;
}

/** For those who look into the values. As on the wire, a field that is undefined is absent. */
export function withParsedValues(event: RecordedEvent, id: string, t: number): ExecutionEvent {
  const parsed: Record<string, unknown> = { id, t };
  for (const [field, content] of Object.entries(event))
    if (content !== undefined) parsed[field] = isEncoded(content) ? JSON.parse(content.encodedJson) : content;
  return parsed as unknown as ExecutionEvent;
}

/** The way back, for values that are still as redacted as the encoder left them. */
export function withEncodedValues(event: EventBody): RecordedEvent {
  const { id: _id, t: _t, ...recorded } = event as unknown as Record<string, unknown>;
  for (const field of VALUE_FIELDS)
    if (recorded[field] !== undefined) recorded[field] = encoded(JSON.stringify(recorded[field]));
  return recorded as unknown as RecordedEvent;
}
