// The true time, whatever a test's fake timers have done to the app's clock.
import { performance } from 'node:perf_hooks';
import { runInNewContext } from 'node:vm';

const TOLERANCE_MS = 2;

/** Milliseconds on a monotonic clock. */
export const monotonicNow: () => number = performance.now.bind(performance);

const { timeOrigin } = performance;
let untouchedDate: DateConstructor | undefined;

/**
 * Epoch milliseconds for a reading of `monotonicNow` that was just taken. That clock is precise, but it stands still
 * while a laptop sleeps. `Date` goes on, but a test may replace it. Where they disagree, a new realm's `Date` decides.
 */
export function epochTimeOf(now: number): number {
  const precise = Math.round((timeOrigin + now) * 1000) / 1000;
  if (Math.abs(precise - Date.now()) < TOLERANCE_MS) return precise;
  untouchedDate ??= runInNewContext('Date') as DateConstructor;
  const wall = untouchedDate.now();
  return Math.abs(precise - wall) < 5 * TOLERANCE_MS ? precise : wall;
}
