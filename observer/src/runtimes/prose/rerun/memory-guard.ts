import { getHeapSpaceStatistics } from 'node:v8';
import { quietly } from '../../../shared/quietly.js';

/** How far the process's live memory may grow before all that is held for reruns is let go. */
export const MOST_GROWTH_BYTES = 48 * 2 ** 20;

/** The young generation is left out, since it is mostly garbage. */
function liveBytes(): number {
  const old = getHeapSpaceStatistics().filter(({ space_name: name }) => !name.startsWith('new_'));
  return old.reduce((sum, space) => sum + space.space_used_size, 0) + process.memoryUsage().external;
}

/**
 * A rerun needs dependencies, closures and async contexts, and nothing can tell how much those keep alive. But it is no
 * more than the process has grown since they were first held. So after each full garbage collection the live memory is
 * compared with its lowest reading, and when it is too far above, `release` is called. The growth may be the app's own,
 * which cannot be told apart. The next collection gives the new baseline, and until then little may be held, or that
 * baseline would hide it.
 */
export class MemoryGuard {
  /** Between a release and the next collection. */
  isMeasuring = false;
  private baseline: number | undefined;
  /** Only a full collection clears a registered object, so each one that goes announces one. */
  private readonly collections = new FinalizationRegistry<undefined>(() => quietly(() => this.check()));

  constructor(private readonly release: () => void) {}

  start(): void {
    if (this.baseline !== undefined) return;
    this.baseline = liveBytes();
    this.collections.register({}, undefined);
  }

  private check(): void {
    this.collections.register({}, undefined);
    const live = liveBytes();
    this.baseline = this.isMeasuring ? live : Math.min(live, this.baseline ?? live);
    this.isMeasuring = live - this.baseline > MOST_GROWTH_BYTES;
    if (this.isMeasuring) this.release();
  }
}
