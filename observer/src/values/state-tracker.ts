import { escapeKey } from '../protocol/values.js';
import { Encoder, type Snapshot } from './encoder.js';
import type { Policy } from './policy.js';
import { ownValue } from './reflect.js';
import { isUnchanged, UNREAD } from './tape.js';

/** Follows one execution's state, so that each value is copied once and then only compared. */
export class StateTracker {
  private readonly snapshots = new Map<string, Snapshot>();
  private ordered: Snapshot[] = [];
  /** How much a deep comparison has to read. */
  weight = 0;

  constructor(private readonly policy: Policy) {}

  get fullSize(): number {
    return this.ordered.reduce((sum, snapshot) => sum + snapshot.json.length + snapshot.omitted, 0);
  }

  /** Whether this state holds the very values that are known, key for key. */
  holds(state: object): boolean {
    const keys = Object.keys(state);
    return (
      keys.length === this.snapshots.size &&
      keys.every((key) => this.snapshots.has(key) && Object.is(this.snapshots.get(key)!.raw, ownValue(state, key)))
    );
  }

  /** The JSON fields of a patch from what is known to `state`, or nothing when they agree. */
  compare(state: object, deep: boolean): string | undefined {
    if (this.isCurrent(state, deep)) return undefined;
    const { snapshots } = this;
    const keys = Object.keys(state);
    let encoder: Encoder | undefined;
    let set = '';
    for (const key of keys) {
      const known = snapshots.get(key);
      // A key that came from a result is a data property: Prose spread it into the state.
      const raw = known && known.raw !== UNREAD ? (state as Record<string, unknown>)[key] : ownValue(state, key);
      if (known && Object.is(known.raw, raw) && (!deep || isUnchanged(known.tape))) continue;
      const earlier = known?.json;
      const { json, secretChanged } = this.take((encoder ??= new Encoder(this.policy)), key, raw, known);
      if (json !== earlier || secretChanged) set += (set && ',') + this.policy.key(key).json + json;
    }
    if (snapshots.size === keys.length) return set ? `"set":{${set}}` : undefined;
    const unset = [...snapshots.keys()].filter((key) => !Object.hasOwn(state, key));
    for (const key of unset) {
      this.weight -= snapshots.get(key)!.tape.length;
      snapshots.delete(key);
    }
    this.ordered = [...snapshots.values()];
    return `"set":{${set}},"unset":${JSON.stringify(unset.map(escapeKey))}`;
  }

  /** Takes in a result's keys as Prose is about to, right after a deep `compare`, and returns them as JSON. */
  merge(result: object, keys: string[]): string {
    const encoder = new Encoder(this.policy);
    let json = '';
    for (const key of keys) {
      const raw = ownValue(result, key);
      const known = this.snapshots.get(key);
      const snapshot =
        known && Object.is(known.raw, raw) && !known.secretChanged ? known : this.take(encoder, key, raw, known);
      json += (json && ',') + this.policy.key(key).json + snapshot.json;
    }
    return `{${json}}`;
  }

  /** The usual case, without a look-up or an allocation: the same keys in the same order, and the same values. */
  private isCurrent(state: object, deep: boolean): boolean {
    let at = 0;
    for (const key in state) {
      const known = this.ordered[at++];
      if (known?.key !== key || known.raw === UNREAD || known.raw !== (state as Record<string, unknown>)[key])
        return false;
      if (deep && !isUnchanged(known.tape)) return false;
    }
    return at === this.ordered.length;
  }

  private take(encoder: Encoder, key: string, raw: unknown, known: Snapshot | undefined): Snapshot {
    const snapshot = encoder.snapshot(key, raw, known);
    this.weight += snapshot.tape.length - (known?.tape.length ?? 0);
    if (known) return Object.assign(known, snapshot);
    this.snapshots.set(key, snapshot);
    this.ordered.push(snapshot);
    return snapshot;
  }
}
