import type { Questions } from '../../../../observer/src/protocol/rerun.js';
import type { ProcessInfo, Reach } from '../../../../observer/src/protocol/transport.js';
import { ProcessClock } from '../../storage/clock.js';
import type { LossCause } from '../../storage/losses.js';

export type Ask = <Method extends keyof Questions>(
  method: Method,
  ...args: Parameters<Questions[Method]>
) => Promise<Awaited<ReturnType<Questions[Method]>>>;

/** One instance of a process, however its events come. Its `Reach` is the highest that has been seen. */
export interface Sender extends Reach {
  info: ProcessInfo;
  /** The latest event that it had when its socket opened, if it said. */
  latestSeq?: number;
  isLive: boolean;
  /** When its socket last closed. */
  closedAt?: number;
  malformed: number;
  clock: ProcessClock;
  /** Set from a gap until the next execution starts, whose number shows how many the gap took. */
  gapCause?: LossCause;
  /** Present while its socket is open. Rejects with a message for the user. */
  ask?: Ask;
}
