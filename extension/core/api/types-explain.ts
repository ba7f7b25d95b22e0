// Search, comparison and the history of a value.
import type { Value } from '../../../observer/src/protocol/values.js';
import type { Change, ExecutionBrief, RowRef, Status } from './types.js';

export interface Match {
  where: string;
  text: string;
  row?: RowRef;
}

export interface Hit {
  brief: ExecutionBrief;
  matches: Match[];
}

export interface SearchResults {
  /** Those found since the last message. */
  hits: Hit[];
  /** From 0 to 1. */
  progress: number;
  ending?: 'complete' | 'capped' | 'cancelled';
  mistake?: { message: string; start: number; end: number };
}

/** `text` replaces the query from `start` up to the cursor. */
export interface Completion {
  start: number;
  text: string;
  detail: string;
}

export interface Write {
  row: RowRef;
  name: string;
  before?: Value;
  after?: Value;
  inPlace: boolean;
}

export interface ComparedStep {
  name: string;
  a?: { row: RowRef; status: Status; duration?: number; retries: number; error?: string };
  b?: ComparedStep['a'];
  /** Differences in the state that appear at this step. `before` is A's value, and `after` is B's. */
  changes: Change[];
  moreChanges: number;
}

export interface Comparison {
  a?: ExecutionBrief;
  b: ExecutionBrief;
  isNearest: boolean;
  choices: ExecutionBrief[];
  input: Change[];
  steps: ComparedStep[];
  parting: { step?: number; text: string };
}
