import { monotonicNow } from '../../recording/clock.js';
import type { Ending } from './call.js';

export interface StreamWatcher {
  /** Runs each pull, since a generator's body runs in its consumer's async context. */
  within<T>(pull: () => T): T;
  onItem?(item: unknown, waitedMs: number): void;
  onEnd(ending: Ending, outcome?: unknown): void;
}

/** A stream that does just what `source` does. `watch` is called at the first pull: one that is never read has not run. */
export async function* watchStream(
  source: AsyncIterable<unknown>,
  watch: () => StreamWatcher,
): AsyncGenerator<unknown, unknown> {
  const watcher = watch();
  const iterator = source[Symbol.asyncIterator]();
  const relay = (
    method: 'next' | 'return' | 'throw',
  ): ((sent?: unknown) => Promise<IteratorResult<unknown>>) | undefined =>
    iterator[method] &&
    (async (sent) => {
      const askedAt = monotonicNow();
      const step = await watcher.within(() => iterator[method]!(sent));
      if (!step.done) watcher.onItem?.(step.value, monotonicNow() - askedAt);
      return step;
    });
  const relayed = { next: relay('next')!, return: relay('return'), throw: relay('throw') };
  // A consumer's `break` reaches only `finally`.
  let end: [Ending, unknown?] = ['closed'];
  try {
    end = ['value', yield* { [Symbol.asyncIterator]: () => relayed }];
    return end[1];
  } catch (error) {
    end = ['error', error];
    throw error;
  } finally {
    watcher.onEnd(...end);
  }
}
