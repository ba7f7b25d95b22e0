/** How far two clocks that are both right may seem to disagree. */
const SLACK_MS = 60_000;
/** Keeps executions in order that are given the same time. */
const TICK_MS = 0.001;

/**
 * Decides when a process's executions ran, for sorting them and for `since:`. The app's own word is taken where it can
 * be true: not before the process existed, not before its previous execution, and not in the future. Fake timers and a
 * container's wrong clock fail that test, and such an execution is placed at the time that it arrived.
 */
export class ProcessClock {
  /** The earliest time, by the console's clock, at which the process is known to have existed. */
  bornAt: number | undefined;
  private lastBelieved = -Infinity;
  private lastGiven = -Infinity;

  existedAt(time: number): void {
    this.bornAt = Math.min(this.bornAt ?? time, time);
  }

  /** For an execution of a process that is being read now. */
  place(ts: number, arrivedAt: number): number {
    const earliest = this.bornAt === undefined ? -Infinity : Math.max(this.bornAt, this.lastBelieved);
    return this.choose(ts, ts >= earliest - SLACK_MS && ts <= Date.now() + SLACK_MS, arrivedAt);
  }

  /** For one in a file, where all that is known is that it came after the previous one. */
  placeAfterPrevious(ts: number): number {
    return this.choose(ts, ts >= this.lastBelieved - SLACK_MS, this.lastGiven);
  }

  private choose(ts: number, isBelievable: boolean, otherwise: number): number {
    if (isBelievable) this.lastBelieved = ts;
    this.lastGiven = isBelievable ? ts : Math.max(otherwise, this.lastGiven + TICK_MS);
    return this.lastGiven;
  }
}
