import type { Location } from '../model/location.js';
import type { HandlerFacts } from '../source/index/definitions.js';

/**
 * `caveat` says why this is only near what was asked for. `lost` is for a frame whose statement is not found in the source
 * as it is now: a few words to go after its place.
 */
export type Located =
  | { location: Location; label: string; caveat?: string; handler?: HandlerFacts; lost?: string }
  | { problem: string; lost?: string };

/** `place` is `file:line`: where the statement is now or, failing that, where it was when it ran. */
export type LocatedFrame = Located & { place: string };
