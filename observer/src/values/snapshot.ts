import type { SecretPlaces } from './secret-places.js';
import type { Tape } from './tape.js';

/** One value, or one key of a flow's state, as it was when last read. */
export interface Snapshot {
  key: string;
  raw: unknown;
  json: string;
  /** Roughly how many characters truncation left out. */
  omitted: number;
  tape: Tape;
  secrets: SecretPlaces | undefined;
  secretChanged: boolean;
}
