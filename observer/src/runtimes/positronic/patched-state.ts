import type { Encoded } from '../../values/encoded.js';
import { escapeKey, fieldOf, isFields, isTagged, type Fields, type Patch, type Value } from '../../protocol/values.js';

export interface Operation {
  op: string;
  path: string;
  value?: unknown;
}

/** A brain's state, kept only as it was captured, and moved on by RFC 6902 patches. */
export class PatchedState {
  /** A patch named a place that the state lacks: a step changed it in place, or its start was not seen. */
  hasGaps = false;
  private state: Fields = {};

  constructor(private readonly encode: (value: unknown) => Encoded) {}

  /** Gives the change by top-level key. */
  apply(operations: Operation[]): Patch {
    const before = this.state;
    for (const { op, path, value } of operations) {
      if (op !== 'add' && op !== 'replace' && op !== 'remove') {
        this.hasGaps = true;
        continue;
      }
      const keys = path
        .split('/')
        .slice(1)
        .map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
      // Captured under its whole path, so that a secret key anywhere along it hides the value.
      const nested = keys.reduceRight((inner, key) => ({ [key]: inner }), value);
      const wrapped = JSON.parse(this.encode(nested).encodedJson) as Value;
      const next = this.write(this.state, keys.map(escapeKey), wrapped, op);
      this.state = isFields(next) ? next : {};
    }
    const { state } = this;
    const unset = Object.keys(before).filter((key) => !Object.hasOwn(state, key));
    const set = Object.fromEntries(Object.entries(state).filter(([key, value]) => value !== fieldOf(before, key)));
    return { set, unset: unset.length ? unset : undefined };
  }

  private write(holder: Value | undefined, [key, ...rest]: string[], wrapped: Value, op: string): Value {
    if (key === undefined || !isFields(wrapped))
      return isTagged(wrapped) && wrapped.$ === 'redacted' && holder !== undefined
        ? { ...wrapped, changed: true }
        : wrapped;
    // What is under a mark, such as that of truncation, stays there.
    if (isTagged(holder)) return holder;
    const inner = fieldOf(wrapped, key) ?? null;
    const isLast = !rest.length;
    if (Array.isArray(holder)) {
      const at = key === '-' ? holder.length : Number(key);
      if (!(at <= holder.length) || (at === holder.length && !(isLast && op === 'add'))) {
        this.hasGaps = true;
        return holder;
      }
      if (isLast && op === 'remove') return holder.toSpliced(at, 1);
      return isLast && op === 'add'
        ? holder.toSpliced(at, 0, inner)
        : holder.with(at, this.write(holder[at], rest, inner, op));
    }
    this.hasGaps ||= !isFields(holder);
    const fields = isFields(holder) ? { ...holder } : {};
    if (isLast && op === 'remove') delete fields[key];
    else fields[key] = this.write(fieldOf(fields, key), rest, inner, op);
    return fields;
  }
}
