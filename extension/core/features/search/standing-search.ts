import type { Summary } from '../../model/summary.js';
import { batched } from '../../support/batched.js';
import type { Disposable } from '../../support/disposable.js';
import type { Traces } from '../../workspace/traces.js';
import { Search } from './search.js';

const CATCH_UP_MS = 200;

/** A query that stays true as executions come and change. Each one's values are read once for each change. */
export class StandingSearch implements Disposable {
  /** Resolves once the executions that were there at the start have been looked at. */
  readonly ready: Promise<void>;
  private readonly search: Search;
  private readonly verdicts = new WeakMap<Summary, boolean>();
  private readonly changedIds = new Set<string>();
  private readonly stop = new AbortController();
  private readonly owned: Disposable[];
  private work: Promise<void>;

  /** Throws a `QueryError`. */
  constructor(
    traces: Traces,
    readonly query: string,
    private readonly onFound: () => void,
  ) {
    this.search = new Search(traces, query);
    this.ready = this.work = this.catchUp();
    const catchUpSoon = batched(() => void (this.work = this.work.then(() => this.catchUp())), CATCH_UP_MS);
    const onChange = (id: string | undefined): void => {
      if (id !== undefined) this.changedIds.add(id);
      catchUpSoon();
    };
    this.owned = this.search.readsValues ? [catchUpSoon, traces.store.changed.on(onChange)] : [];
  }

  matches(summary: Summary): boolean {
    return this.search.readsValues ? this.verdicts.get(summary) === true : this.search.fits(summary);
  }

  dispose(): void {
    this.stop.abort();
    for (const owned of this.owned) owned.dispose();
  }

  private async catchUp(): Promise<void> {
    const { signal } = this.stop;
    if (!this.search.readsValues || signal.aborted) return;
    const due = new Map<string, Summary>();
    const among = (summary: Summary): boolean =>
      (this.changedIds.has(summary.id) || !this.verdicts.has(summary)) && Boolean(due.set(summary.id, summary));
    const accept = (hits: { brief: { id: string } }[]): void => {
      for (const { brief } of hits) {
        const summary = due.get(brief.id);
        if (summary && due.delete(brief.id)) this.verdicts.set(summary, true);
      }
      if (hits.length) this.onFound();
    };
    // The candidates are chosen before `run` first waits, so later changes are for the next round.
    const running = this.search.run({ signal, among, onProgress: accept });
    this.changedIds.clear();
    accept((await running).hits);
    for (const summary of due.values()) this.verdicts.set(summary, false);
    if (due.size) this.onFound();
  }
}
