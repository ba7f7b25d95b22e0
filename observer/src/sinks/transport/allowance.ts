import { now } from './timers.js';

/** A token bucket: it allows `burst` uses at once, and earns one back every `everyMs`. */
export class Allowance {
  /** When all that has been used will have been earned back. */
  private fullAt = -Infinity;

  constructor(
    private readonly burst: number,
    private readonly everyMs: number,
  ) {}

  take(): boolean {
    const time = now();
    const fullAt = Math.max(this.fullAt, time) + this.everyMs;
    if (fullAt - time > this.burst * this.everyMs) return false;
    this.fullAt = fullAt;
    return true;
  }
}
