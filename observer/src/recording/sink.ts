import type { ObserverEvent } from '../protocol/classic.js';
import type { RecordedEvent } from './events.js';

/** Takes one execution's events, after all redaction. */
export interface Sink {
  /**
   * `t` is in microseconds since the execution started. `asReturned` is the event in the original API's shape, exactly
   * as the app's `redact` function returned it.
   */
  take(event: RecordedEvent, t: number, asReturned?: ObserverEvent): void;
  /** Runs an attempt's handler, or one branch's, for a sink that has a context of its own to enter. */
  within?<T>(call: number, branch: number | undefined, run: () => T): T;
  /** The execution is over. A late log line or result may still come, so the sink may be kept long, and should shrink. */
  close?(): void;
}

export interface SinkContext {
  /** The execution's own id. */
  id: string;
  /** Whether the app's `redact` function is applied, so that each event comes with `asReturned` if it has such a shape. */
  isRevised: boolean;
  /** In characters of JSON, with what truncation left out. */
  stateSize: () => number;
}

export type OpenSink = (execution: SinkContext) => Sink | undefined;
