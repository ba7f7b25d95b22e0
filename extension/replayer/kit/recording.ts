// What a generated test holds of a recording. The values are real ones, which its author may edit.
import type { DependencyCall, DependencyRead, NoiseKind } from '../../../observer/src/protocol/journal.js';
import type { Reply } from '../drivers/outside.js';

/** One of `sql`, `http` and `redis` says what it is. `takes` is in milliseconds, and is there only if a timeout rests on it. */
export interface RecordedRequest {
  sql?: string;
  /** The method and the address. */
  http?: string;
  redis?: string;
  /** The parameters, the body or the arguments. */
  sends?: unknown;
  reply?: Omit<Reply, 'body'> & { body?: unknown };
  error?: unknown;
  takes?: number;
}

export type RecordedCall = Omit<DependencyCall<unknown>, 'step' | 'start' | 'end'> & { takes?: number };

export interface Recording {
  reads?: Omit<DependencyRead<unknown>, 'step'>[];
  calls?: RecordedCall[];
  requests?: RecordedRequest[];
  readings?: { kind: NoiseKind; reader: string; values: (number | string | null)[] }[];
  /** The drivers that the code imports. */
  drivers?: string[];
  startedAt?: Date;
  /** It also holds what the other branches of a parallel step asked for. */
  isShared?: boolean;
}
