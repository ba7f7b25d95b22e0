import { encoded, type Encoded } from './encoded.js';
import { Encoder } from './encoder.js';
import type { Snapshot } from './snapshot.js';
import type { Policy } from './policy.js';
import { ownValue } from './reflect.js';
import type { Echoes } from './secrets/echoes.js';
import { isUnchanged, UNREAD } from './tape.js';

export interface EncodedPatch {
  set: Encoded;
  unset?: string[];
}

/** Follows one execution's state, so that each value is copied once and then only compared. */
export class StateTracker {
  private readonly snapshots = new Map<string, Snapshot>();
  private ordered: Snapshot[] = [];
  /** How much a deep comparison has to read. */
  weight = 0;
  /** The latest result that was merged had a getter, whose value only Prose has read. */
  mergedGetter = false;

  constructor(
    private readonly policy: Policy,
    private readonly echoes?: Echoes,
  ) {}

  /** In characters of JSON, with what truncation left out. */
  get fullSize(): number {
    return this.ordered.reduce((sum, snapshot) => sum + snapshot.json.length + snapshot.omitted, 0);
  }

  /** Whether this state holds the very values that are known, key for key. */
  holds(state: object): boolean {
    const keys = Object.keys(state);
    const isHeld = (key: string): boolean => {
      const known = this.snapshots.get(key);
      return known !== undefined && Object.is(known.raw, ownValue(state, key));
    };
    return keys.length === this.snapshots.size && keys.every(isHeld);
  }

  /** The patch from what is known to `state`, or nothing when they agree. */
  compare(state: object, deep: boolean): EncodedPatch | undefined {
    if (this.isCurrent(state, deep)) return undefined;
    const { snapshots } = this;
    const keys = Object.keys(state);
    const encoder = new Encoder(this.policy, this.echoes);
    let set = '';
    for (const key of keys) {
      const known = snapshots.get(key);
      const raw = ownValue(state, key);
      if (known && Object.is(known.raw, raw) && (!deep || isUnchanged(known.tape))) continue;
      const earlier = known?.json;
      const { json, secretChanged } = this.take(encoder, key, raw, known);
      if (json !== earlier || secretChanged) set += (set && ',') + this.policy.keys.key(key).json + json;
    }
    if (snapshots.size === keys.length) return set ? { set: encoded(`{${set}}`) } : undefined;
    const removed = this.ordered.filter(({ key }) => !Object.hasOwn(state, key));
    for (const { key, tape } of removed) {
      this.weight -= tape.length;
      snapshots.delete(key);
    }
    this.ordered = [...snapshots.values()];
    return { set: encoded(`{${set}}`), unset: removed.map(({ key }) => this.policy.keys.key(key).recorded) };
  }

  /** Takes in a result's keys as Prose is about to, right after a deep `compare`, and returns them. */
  merge(result: object, keys: string[]): Encoded {
    const encoder = new Encoder(this.policy, this.echoes);
    let json = '';
    this.mergedGetter = false;
    for (const key of keys) {
      const raw = ownValue(result, key);
      this.mergedGetter ||= raw === UNREAD;
      const known = this.snapshots.get(key);
      const snapshot =
        known && Object.is(known.raw, raw) && !known.secretChanged ? known : this.take(encoder, key, raw, known);
      json += (json && ',') + this.policy.keys.key(key).json + snapshot.json;
    }
    return encoded(`{${json}}`);
  }

  /** The usual case, without a look-up or an allocation: the same keys in the same order, and the same values. */
  private isCurrent(state: object, deep: boolean): boolean {
    let at = 0;
    for (const key in state) {
      const known = this.ordered[at++];
      // A key that came from a result is a data property: Prose spread it into the state.
      if (known?.key !== key || known.raw === UNREAD) return false;
      if (!Object.is(known.raw, (state as Record<string, unknown>)[key])) return false;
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
