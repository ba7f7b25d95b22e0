import type { StepKind } from '../../../observer/src/protocol/events.js';
import type { RowRef } from '../model/row-ref.js';
import type { Status } from '../model/status.js';
import type { Note } from './notes.js';

export interface Bar {
  start: number;
  /** Absent while it grows. */
  end?: number;
  /** `wait` is the pause before a retry, and `late` the time that a timed-out handler went on for. */
  kind: Status | 'wait' | 'late';
  attempt?: number;
}

export interface TraceRow {
  ref: RowRef;
  depth: number;
  kind: StepKind | 'flow' | 'branch' | 'call' | 'repeats' | 'span' | 'map' | 'failure';
  name: string;
  status: Status;
  isRejected?: boolean;
  /** Milliseconds from the start of the trace. */
  bars: Bar[];
  duration?: number;
  retries: number;
  notes: Note[];
}
