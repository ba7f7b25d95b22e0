// What a replay of one execution came to.
import type { Value } from '../../../observer/src/protocol/values.js';

export const REPLAY_VERDICTS = ['same', 'changed', 'partial', 'unavailable'] as const;
export type ReplayVerdict = (typeof REPLAY_VERDICTS)[number];

/** `before` is the recording's, and `after` the replay's. */
export interface ReplayChange {
  step: string;
  /** `route` is for which steps ran, how often, and how each ended. */
  kind: 'state' | 'request' | 'route' | 'events' | 'output' | 'error';
  path: string;
  before?: Value;
  after?: Value;
}

export interface Unchecked {
  step: string;
  /** Goes on from "It". */
  reason: string;
  /** Recording dependencies would let it be checked. */
  needsDeps?: boolean;
  /** It differs, and only a variable that is not as the app had it keeps that from counting. */
  needsVariable?: boolean;
}

export interface ReplayResult {
  verdict: ReplayVerdict;
  changes: ReplayChange[];
  moreChanges?: number;
  /** Stands for all the changes, so that two replays can be told apart, and one accepted. */
  digest?: string;
  unchecked: Unchecked[];
  /** The recording has no answer to what the new code did here, so nothing is known of how it goes on. */
  unknownFrom?: Unchecked;
  /** How it ended, where that is known and differs. */
  outcome?: { before: string; after: string };
  /** Why it is unavailable, and what to do. */
  problem?: string;
  /** Its changes are the accepted ones. */
  isAccepted?: boolean;
}

export const unavailable = (problem: string): ReplayResult => ({
  verdict: 'unavailable',
  changes: [],
  unchecked: [],
  problem,
});

/** The step that a result points at. */
export const stepOfResult = ({ changes, unknownFrom, unchecked }: ReplayResult): string | undefined =>
  (changes[0] ?? unknownFrom ?? unchecked[0])?.step;
