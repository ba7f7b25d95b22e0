import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import type { Extent } from './entry.js';

/** Where a store's events go when they leave memory. An archive tells the store what it holds with `restore` and `markSaved`. */
export interface Archive {
  /** The events in these extents, in order and without repeats. */
  read(extents: readonly Extent[]): ExecutionEvent[];
  /** Saves all that it can now. The store asks before it evicts, since what is saved is not lost, and may make room enough. */
  flush(): void;
}

export const NO_ARCHIVE: Archive = { read: () => [], flush: () => {} };
