import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ExecutionEvent, FlowStart } from '../../../observer/src/protocol/events.js';
import type { Keeping, ProcessInfo, Reach } from '../../../observer/src/protocol/transport.js';
import { numberOf, seqOf, type Entry } from '../storage/entry.js';
import type { History } from '../storage/history/history.js';
import { covers, hasThreadSeq, Ledger, markOf } from '../storage/history/ledger.js';
import { furthest, type Mark } from '../storage/history/marks.js';
import type { ExecutionStore, Subject } from '../storage/store.js';
import type { Keeper } from './connections/keeper.js';
import type { Sender } from './connections/sender.js';

export interface KeeperOptions {
  /** It shows what is there, and neither saves nor deletes anything. */
  isReadOnly?: boolean;
  /** True even if the history could not be opened. */
  wantsHistory: boolean;
}

/** Long enough for the console that writes the history to save what it has just been sent. */
const SAVE_WAIT_MS = 600;
/** One wait does for all the gaps that a process has at about the same time. */
const BETWEEN_WAITS_MS = 10_000;

/** Lowers each instance's number to that of its first event that is in memory only. */
function noteUnsaved(first: Map<string, number>, entries: Iterable<Entry>): Map<string, number> {
  for (const { summary, lines } of entries) {
    const { instance } = summary.process;
    const seq = seqOf(lines?.find(seqOf) ?? '');
    if (seq && seq < (first.get(instance) ?? Infinity)) first.set(instance, seq);
  }
  return first;
}

/** Keeps what is taken in in a store and, if there is one, its history. */
export class StoreKeeper implements Keeper {
  /** For a console that has no history. */
  private readonly ownLedger = new Ledger();
  private readonly ownLedgers = [this.ownLedger];
  /** For each instance, the first event that was evicted before it could be saved. Its spool must stay. */
  private readonly firstEvicted = new Map<string, number>();
  private readonly waitedAt = new WeakMap<Sender, number>();

  constructor(
    private readonly store: ExecutionStore,
    private readonly history: History | undefined,
    private readonly options: KeeperOptions,
  ) {
    store.evicting.on(({ entries }) =>
      noteUnsaved(
        this.firstEvicted,
        entries.filter((entry) => store.unsaved.has(entry)),
      ),
    );
  }

  get keeps(): Keeping {
    if (this.options.isReadOnly) return 'nothing';
    if (this.history?.hasFolder) return this.history.isSaving ? 'disk' : 'memory';
    return this.options.wantsHistory ? 'nothing' : 'memory';
  }

  add(sender: Sender, event: ExecutionEvent & { seq?: number }, line: string, ranAt?: number): Subject | undefined {
    const { info } = sender;
    if (event.type === 'flow.start' && !this.store.has(event.id) && this.isGone(sender, event, ranAt)) return undefined;
    const isOff = this.keeps === 'memory';
    if (isOff && !hasThreadSeq(info) && event.type === 'flow.start')
      this.ledgerOf(info).memoryOnly.raise([markOf(info, event.id, 1)]);
    const isMemoryOnly = isOff || this.ledgers.some((ledger) => covers(ledger.memoryOnly, info, event.id, event.seq));
    return this.store.add(info, event, line, { ranAt, isMemoryOnly });
  }

  cutOff(instance: string, lostEvents?: boolean): number {
    return this.store.cutOff(instance, lostEvents);
  }

  afterBatch({ info, seq, executions }: Sender): void {
    if (this.keeps === 'memory') this.ledgerOf(info).memoryOnly.raise([[info.instance, { seq, executions }]]);
  }

  reach(instance: string): Reach {
    return this.ledgers.map((ledger) => ledger.reach(instance)).reduce(furthest);
  }

  async lookFor(sender: Sender, seq: number): Promise<void> {
    const { history } = this;
    const isMissing = (): boolean => this.reach(sender.info.instance).seq < seq;
    if (!history || history.isWriting || !isMissing()) return;
    await this.reread(history);
    const hasWaited = Date.now() - (this.waitedAt.get(sender) ?? 0) < BETWEEN_WAITS_MS;
    if (!isMissing() || hasWaited || !history.hasOtherWriter()) return;
    this.waitedAt.set(sender, Date.now());
    await sleep(SAVE_WAIT_MS);
    await this.reread(history);
  }

  firstUnsafe(): ReadonlyMap<string, number> {
    return this.keeps === 'memory' ? new Map() : noteUnsaved(new Map(this.firstEvicted), this.store.unsaved);
  }

  /** Forgets every execution. Those that these senders have started by now stay out when they are sent again. */
  clear(senders: Sender[]): void {
    this.firstEvicted.clear();
    const removed = this.store.clear();
    const marks = [
      ...removed.map(({ summary, seq }) => markOf(summary.process, summary.id, seq)),
      ...senders.map(({ info, seq, latestSeq, executions }): Mark => [
        info.instance,
        { seq: Math.max(seq, latestSeq ?? 0), executions },
      ]),
    ];
    // Deleting comes first, since the marks may need the room.
    this.history?.deleteAll();
    for (const ledger of this.ledgers) ledger.clear(marks);
  }

  private get ledgers(): readonly Ledger[] {
    return this.history?.hasFolder ? this.history.ledgers : this.ownLedgers;
  }

  private ledgerOf(process: ProcessInfo): Ledger {
    return this.history?.ledgerOf(process) ?? this.ownLedger;
  }

  private async reread(history: History): Promise<void> {
    // A console that saves does not heed what a memory-only one takes in beside it.
    if (this.options.isReadOnly) for (const { memoryOnly } of this.ledgers) memoryOnly.load();
    await history.refresh();
  }

  /** Whether an execution that the store lacks was cleared, or was saved and then evicted. */
  private isGone({ info, clock }: Sender, start: FlowStart & { id: string; seq?: number }, ranAt?: number): boolean {
    const number = numberOf(start.id, info.instance);
    // Any folder's ledger may know: a process that is in none is saved in whichever is first at the time.
    for (const { saved, cleared } of this.ledgers) {
      if (covers(cleared, info, start.id, start.seq)) return true;
      if (number && number <= saved.get(info.instance).executions) return true;
    }
    const { unmarkedClear } = this.ledgerOf(info);
    // With no marks there is only the time, which counts only for a process on this machine whose clock is believed.
    if (unmarkedClear === undefined || ranAt !== start.ts || start.ts > unmarkedClear) return false;
    return (clock.bornAt ?? Infinity) <= unmarkedClear && info.host === hostname();
  }
}
