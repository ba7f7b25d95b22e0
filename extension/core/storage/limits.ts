import { sizeOf, type Entry } from './entry.js';

export interface StoreLimits {
  executions: number;
  /** Of the events that are held in memory. */
  characters: number;
}

export const DEFAULT_LIMITS: StoreLimits = { executions: 200_000, characters: 200e6 };

/** The executions that a limit is about to remove. */
export interface Eviction {
  limit: keyof StoreLimits;
  entries: Entry[];
}

/** A tenth of the room is freed at once, so that lists are not rewritten for every execution. */
const KEPT_SHARE = 0.9;

/** Finished executions go before running ones, and each kind in the order that they arrived, whatever the app's clock said. */
export function chooseEviction(candidates: Entry[], used: StoreLimits, limits: StoreLimits): Eviction {
  const limit = used.executions > limits.executions ? 'executions' : 'characters';
  const isRunning = ({ summary }: Entry): number => Number(summary.status === 'running');
  const entries: Entry[] = [];
  let excess = used[limit] - Math.ceil(KEPT_SHARE * limits[limit]);
  for (const entry of candidates.sort((a, b) => isRunning(a) - isRunning(b) || a.arrivedAt - b.arrivedAt)) {
    if (excess <= 0) break;
    const freed = limit === 'executions' ? 1 : sizeOf(entry.lines);
    if (freed) entries.push(entry);
    excess -= freed;
  }
  return { limit, entries };
}
