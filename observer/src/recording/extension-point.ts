// What the code for calls and test runners needs of the observer. That code is loaded apart, by the preload, and may be
// of another version than the copy that records. So only functions and plain data cross here.
import type { FlowStart } from '../protocol/events.js';
import type { RecordedEvent, ScopedEvent } from './events.js';

export interface CallingAttempt {
  /** The same object for all of an attempt's branches. Its `onEnd` is called when the attempt ends. */
  readonly shared: { onEnd?: () => void };
  /** Encodes and redacts the outcome, and never throws. */
  report(event: ScopedEvent, kind?: 'value' | 'error', outcome?: unknown): void;
  isSecret(name: string): boolean;
  /** Microseconds since the execution started. */
  elapsed(): number;
  /** About how many characters the execution has recorded. */
  recordedSize(): number;
  /** The running code is a dependency's, whose own use is being recorded. */
  isBehindDeps?(): boolean;
}

export type StartDescription = Pick<FlowStart, 'testName' | 'testFile' | 'unseenDrivers' | 'drivers'>;

/** `emit` adds a later event to the execution that is starting. */
export type DescribeStart = (emit: (event: RecordedEvent) => void) => StartDescription;

export interface ExtensionPoint {
  currentAttempt(): CallingAttempt | undefined;
  captureScope(): <T>(work: () => T) => T;
  outsideAnyScope<T>(work: () => T): T;
  describeStarts(describe: DescribeStart): void;
}
