import type { ReplayChange, Unchecked } from '../../core/model/replay.js';

/** What a run has learned of one step of the outermost flow, besides its events. Each reason goes on from "It". */
export class StepNotes {
  /** Nothing that the step did can be trusted. */
  blocked: Omit<Unchecked, 'step'> | undefined;
  /** Parts that could not be compared. The rest can. */
  readonly gaps = new Set<string>();
  /** What it read of its dependencies that the recording does not have, and then did not call. */
  readonly unknownReads = new Set<string>();
  /** What may explain a difference, if there is one, without any edit. */
  readonly doubts = new Set<string>();
  /** Of a request that the recording does not have, at which the run was stopped. */
  readonly changes: Omit<ReplayChange, 'step'>[] = [];
}

/** Thrown into code that cannot be given an answer. It may be caught, so the run is marked as stopped first. */
export class ReplayStopped extends Error {
  constructor() {
    super('The replay stops here, because the recording has no answer.');
  }
}

export const never = <T>(): Promise<T> => new Promise<T>(() => {});

/** Ends each doubt that a variable would settle. */
export const SET_IT = 'Put it in .env';
