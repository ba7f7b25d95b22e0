// Readings of the clock and of randomness that no recording has. A step that takes one is run again with others, and
// what then varies is not compared.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { interceptNoise, readerOf } from '../../../observer/src/journal/noise.js';
import type { NoiseKind } from '../../../observer/src/protocol/journal.js';
import { Patches } from '../patches.js';
import { clock } from './clock.js';

/** Over a year, and no whole number of any unit, so that every field of a date varies. */
const CLOCK_OFFSET = ((403 * 24 + 13) * 60 + 31) * 60_000 + 17_777;
const JUMP_BETWEEN_READINGS = 1009;
/** After this many, numbers are spread evenly, or a loop that draws until it finds a new one would not end. */
const EXTREME_DRAWS = 50;

/** Variant 0 has the recorded time and the lowest random numbers, and 1 a far later time and the highest. Others are between. */
export class Improviser {
  private seed: number;
  private draws = 0;
  private readings = 0;
  private readonly origin = clock.now;

  constructor(
    private readonly variant: number,
    private readonly startedAt: number,
  ) {
    this.seed = 0x9e3779b9 * (variant + 1);
  }

  read(kind: NoiseKind): number | string {
    if (kind === 'random') return this.random();
    if (kind === 'uuid')
      return 'xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx'.replace(/x/g, () => Math.floor(16 * this.evenly()).toString(16));
    const shift = this.variant && this.variant * (CLOCK_OFFSET + JUMP_BETWEEN_READINGS * this.readings++);
    const elapsed = clock.now - this.origin + shift;
    return kind === 'clock' ? Math.floor(this.startedAt + elapsed) : elapsed;
  }

  private random(): number {
    const number = this.evenly();
    if (this.variant > 1 || this.draws++ >= EXTREME_DRAWS) return number;
    return this.variant ? 1 - (number + 1e-6) / 1e4 : number / 1e4;
  }

  /** The Mulberry32 generator. */
  private evenly(): number {
    let bits = (this.seed = (this.seed + 0x6d2b79f5) | 0);
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  }
}

/** `read` gives nothing where the real reading will do. Random bytes are never recorded, so their reader is `undefined`. */
export function installNoise(read: (kind: NoiseKind, reader: string | undefined) => number | string | undefined): void {
  const realEpoch = Date.now();
  interceptNoise((kind, above, real) => {
    const reader = readerOf(above);
    // A driver's own timeouts go by the clock that its timers do.
    return (reader && read(kind, reader)) ?? (kind === 'clock' ? Math.floor(realEpoch + clock.now) : real());
  });
  const patches = new Patches();
  const drawing = (original: (...args: unknown[]) => unknown, args: unknown[]): unknown => (
    read('random', undefined),
    original(...args)
  );
  for (const name of ['randomBytes', 'randomFillSync']) patches.wrap(crypto, name, drawing);
  patches.wrap(Object.getPrototypeOf(crypto.webcrypto) as object, 'getRandomValues', drawing);
  patches.wrap(crypto, 'randomInt', (original, args) => {
    const share = args.every((arg) => typeof arg === 'number') ? read('random', undefined) : undefined;
    const [least = 0, most = 0] = (args.length > 1 ? args : [0, ...args]) as number[];
    return share === undefined ? original(...args) : least + Math.floor(Number(share) * (most - least));
  });
  syncBuiltinESMExports();
}
