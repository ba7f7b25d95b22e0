import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import type { Keeping, Reach } from '../../../../observer/src/protocol/transport.js';
import type { Subject } from '../../storage/store.js';
import type { Sender } from './sender.js';

/** Where the events that are taken in go: a console's store and history, or a trace file. */
export interface Keeper {
  readonly keeps: Keeping;
  /** Returns what the event went to, if it is to be shown. `ranAt` comes with a start. */
  add(sender: Sender, event: ExecutionEvent, line: string, ranAt?: number): Subject | undefined;
  /** Nothing more is expected for this instance's running executions. Returns how many are newly marked as lacking events. */
  cutOff(instance: string, lostEvents?: boolean): number;
  /** Called before the sender's events so far are acknowledged. */
  afterBatch(sender: Sender): void;
  /** How far an instance's events were accounted for by other means. A gap below that is no loss. */
  reach(instance: string): Reach;
  /** Brings `reach` up to date, before the events up to `seq` are given up as lost. */
  lookFor(sender: Sender, seq: number): Promise<void>;
  /** For each instance that has one, the first event that is not yet where `keeps` says. A spool that holds it must stay. */
  firstUnsafe(): ReadonlyMap<string, number>;
}
