import { applyPatch, escapeKey, type Fields, type Value } from '../../../observer/src/protocol/values.js';
import { diffValues } from '../model/diff.js';
import type { Execution } from '../model/execution.js';
import type { RowRef } from '../model/row-ref.js';
import { parseSegments, valuesAt } from '../model/value-paths.js';

const MOST_WRITES = 500;

export interface Write {
  row: RowRef;
  name: string;
  before?: Value;
  after?: Value;
  inPlace: boolean;
}

/** Each time that a path in the state changed, in order. `path` starts with `state`. */
export function writersOf(execution: Execution, path: string): Write[] {
  const segments = parseSegments(path.replace(/^state/, ''));
  const key = segments[0]?.key === undefined ? undefined : escapeKey(segments[0].key);
  const { id, steps, changes } = execution;
  const writes: Write[] = [];
  let state: Fields = {};
  let before: Value | undefined;
  let step = -1;
  for (const [index, patch] of changes.entries()) {
    while ((steps[step + 1]?.changesBefore ?? Infinity) <= index) step++;
    if (key !== undefined && !Object.hasOwn(patch.set, key) && !patch.unset?.includes(key)) continue;
    state = applyPatch(key === undefined ? state : {}, patch);
    const after = valuesAt(state, segments, '')[0]?.[1];
    const attempt = steps[step]?.attempts.findLastIndex(({ changesBefore }) => changesBefore <= index);
    const row = step < 0 ? { execution: id } : { execution: id, step, attempt };
    if (diffValues(before, after).length)
      writes.push({ row, name: steps[step]?.name ?? 'the checkpoint', before, after, inPlace: patch.by === 'handler' });
    before = after;
  }
  return writes.slice(-MOST_WRITES);
}
