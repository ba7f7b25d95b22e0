import type { Location } from '../model/location.js';
import type { HandlerFacts } from '../source/index/definitions.js';

/** A frame whose statement is not found in the source as it is now. */
export interface LostFrame {
  /** Where it was when it ran, as `file:line`. */
  place: string;
  /** A few words to go after that. */
  remark: string;
}

/** `caveat` says why this is only near what was asked for. */
export type Located =
  | { location: Location; label: string; caveat?: string; handler?: HandlerFacts; lost?: LostFrame }
  | { problem: string; lost?: LostFrame };
