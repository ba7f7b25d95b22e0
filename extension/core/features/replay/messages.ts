// The conversation between the console and the process that replays.
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import type { LineValues } from '../../model/line-values.js';
import type { ReplayResult } from '../../model/replay.js';
import type { Program } from '../../source/compile/program.js';

/** A step of the execution, or one attempt or branch of it. */
export interface Focus {
  step: string;
  attempt?: number;
  branch?: number;
}

export interface Job {
  /** The events of the execution, and then those of each flow that it ran. */
  recordings: ExecutionEvent[][];
  /** It ran in a test that replaces modules or methods. */
  wasMocked?: boolean;
  task: { kind: 'check'; wantsEvents?: boolean } | { kind: 'lines' | 'debug'; focus: Focus };
}

export interface Order {
  /** Replaces the program of the orders before it. */
  program?: Program;
  job: Job;
}

export interface Outcome {
  result: ReplayResult;
  /** Those of the run that found the changes, or all that were asked for. */
  events?: ExecutionEvent[];
  lines?: LineValues;
}

/** `loaded` says that the modules have loaded, which may take far longer than a replay. */
export type Report = { type: 'loaded' } | ({ type: 'done' } & Outcome);
