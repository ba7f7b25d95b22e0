// Which executions a user means: by a name that they give, or by giving none.
import type { Summary } from '../model/summary.js';
import type { ExecutionStore } from './store.js';

/** By its id, by its id on a classic server, or else the newest with this correlation id. A rerun, with all that it ran, answers only to its id. */
export function findExecution(store: ExecutionStore, id: string): Summary | undefined {
  const known = store.summary(id);
  if (known) return known;
  const named = store.where(
    (summary) => (summary.callerId === id || summary.id.startsWith(`${id}@`)) && !store.isInRerun(summary),
  );
  // A flow often passes its correlation id on to those that it runs.
  return named.findLast(({ parentId = '' }) => store.summary(parentId)?.callerId !== id) ?? named.at(-1);
}

/** Those that no execution in the store ran, and that are not reruns of one there. Oldest first. */
export function outermostExecutions(store: ExecutionStore): Summary[] {
  const isKnown = (id: string | undefined): boolean => id !== undefined && store.has(id);
  return store.where(({ parentId, rerunOf }) => !isKnown(parentId) && !isKnown(rerunOf));
}
