import { byAge, type Summary } from '../model/summary.js';
import { getOrAdd } from '../support/maps.js';

/** A store's executions, listed by their flow and by their parent. */
export class Listings {
  private readonly byFlow = new Map<string, Summary[]>();
  /** Backlogs and spools arrive after newer executions of other processes. Their lists are sorted when next read. */
  private readonly unsorted = new Set<string>();
  private readonly children = new Map<string, string[]>();

  add(summary: Summary): void {
    const { id, flow, parentId, ranAt } = summary;
    if (parentId !== undefined) getOrAdd(this.children, parentId, () => []).push(id);
    const list = getOrAdd(this.byFlow, flow, () => []);
    if (ranAt < (list.at(-1)?.ranAt ?? ranAt)) this.unsorted.add(flow);
    list.push(summary);
  }

  /** Takes many at once, so that each list is gone through only once. */
  remove(gone: readonly Summary[]): void {
    const ids = new Set(gone.map(({ id }) => id));
    const flows = new Set(gone.map(({ flow }) => flow));
    const parents = new Set(gone.flatMap(({ parentId }) => parentId ?? []));
    for (const flow of flows) prune(this.byFlow, flow, ({ id }) => !ids.has(id));
    for (const parent of parents) prune(this.children, parent, (id) => !ids.has(id));
  }

  /** Each flow's executions, oldest first. */
  flows(): ReadonlyMap<string, readonly Summary[]> {
    for (const flow of this.unsorted) this.byFlow.get(flow)?.sort(byAge);
    if (this.unsorted.size) this.unsorted.clear();
    return this.byFlow;
  }

  childrenOf(id: string): readonly string[] | undefined {
    return this.children.get(id);
  }
}

/** Leaves in one of a map's lists only what passes the test, and no list that is empty. */
function prune<Item>(lists: Map<string, Item[]>, key: string, test: (item: Item) => boolean): void {
  const kept = lists.get(key)?.filter(test);
  if (kept?.length) lists.set(key, kept);
  else lists.delete(key);
}
