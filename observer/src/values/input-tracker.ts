import { encoded, type Encoded } from './encoded.js';
import { Encoder } from './encoder.js';
import type { Snapshot } from './snapshot.js';
import type { Policy } from './policy.js';
import type { Echoes } from './secrets/echoes.js';
import { isUnchanged } from './tape.js';

/** Follows an execution's input. Prose freezes only its top level, so a step can change what is within it. */
export class InputTracker {
  constructor(
    private snapshot: Snapshot,
    private readonly policy: Policy,
    private readonly echoes: Echoes | undefined,
  ) {}

  /** How much a comparison has to read. */
  get weight(): number {
    return this.snapshot.tape.length;
  }

  /** The input as it is now, or nothing if it is as it was. */
  compare(): Encoded | undefined {
    const earlier = this.snapshot;
    if (isUnchanged(earlier.tape)) return undefined;
    this.snapshot = new Encoder(this.policy, this.echoes).snapshot('', earlier.raw, earlier);
    const { json, secretChanged } = this.snapshot;
    return json !== earlier.json || secretChanged ? encoded(json) : undefined;
  }
}
