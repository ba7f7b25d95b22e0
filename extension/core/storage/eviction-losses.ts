import type { Eviction } from './limits.js';
import type { LossCause, Losses } from './losses.js';
import type { ExecutionStore } from './store.js';

function causeOf({ limit, entries }: Eviction): LossCause {
  if (limit === 'executions') return 'count';
  return entries.some(({ isMemoryOnly }) => isMemoryOnly) ? 'memoryOnly' : 'unsaved';
}

/** Counts what a store's limits evict. It must be called before the history is read, which can already pass them. */
export function countEvictions(
  store: ExecutionStore,
  losses: Losses,
  { isReadOnly, maxExecutions }: { isReadOnly?: boolean; maxExecutions?: number },
): void {
  // A long history passes the usual limit each time that it is read, which is no news to a console that stays open.
  const since = isReadOnly || maxExecutions !== undefined ? -Infinity : Date.now();
  store.evicting.on((eviction) => {
    const executions = eviction.entries.filter(({ arrivedAt }) => arrivedAt >= since).length;
    if (executions) losses.add(isReadOnly ? 'reader' : causeOf(eviction), undefined, { executions });
  });
}
