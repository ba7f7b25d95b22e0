// Fake timers replace the members of these modules, and not only the globals. The real ones are taken as this file loads.
import { performance } from 'node:perf_hooks';
import { setTimeout } from 'node:timers';

const realSetTimeout = setTimeout;

/** Milliseconds on a monotonic clock. */
export const now: () => number = performance.now.bind(performance);

/** A timer that does not keep the app alive. */
export const later = (work: () => void, ms: number): NodeJS.Timeout => realSetTimeout(work, ms).unref();
