import { diffArrays } from 'diff';
import { childrenOf, joinPath } from '../../../observer/src/protocol/display.js';
import {
  dataKeys,
  fieldOf,
  isCollection,
  isFields,
  isTagged,
  withoutChangeFlags,
  type Value,
} from '../../../observer/src/protocol/values.js';

/** Past this many insertions and removals, two arrays are compared by position. */
const MOST_EDITS = 1000;
const IDENTITY_KEYS = ['id', '_id', 'uuid', 'key', 'sku'];

/** An earlier step's flag on a secret is no difference, so only the later side keeps its flags. */
const earlierForm = (value: Value | undefined): string => withoutChangeFlags(JSON.stringify(value) ?? '');
const laterForm = (value: Value | undefined): string => JSON.stringify(value) ?? '';

export interface Change {
  path: string;
  kind: 'added' | 'removed' | 'changed';
  before?: Value;
  after?: Value;
  /** The handler changed the state's own objects, and did not return this. */
  inPlace?: boolean;
}

/** Whether two items have the same id, if both have one. */
function haveSameId(before: Value | undefined, after: Value | undefined): boolean | undefined {
  if (!isFields(before) || !isFields(after)) return undefined;
  const key = IDENTITY_KEYS.find((candidate) => Object.hasOwn(before, candidate) && Object.hasOwn(after, candidate));
  return key === undefined ? undefined : earlierForm(before[key]) === laterForm(after[key]);
}

/** Whether two items are likely one thing, before and after a change. */
function areAlike(before: Value, after: Value): boolean {
  if (!isFields(before) || !isFields(after)) return false;
  const agrees = (key: string): boolean => earlierForm(before[key]) === laterForm(fieldOf(after, key));
  return haveSameId(before, after) ?? dataKeys(before).filter(agrees).length * 2 >= dataKeys(before).length;
}

type Visit = (beforeIndex: number | undefined, afterIndex: number | undefined) => void;
type Range = [from: number, to: number];

/** Lines two lists up with `parts`, and passes each stretch that did not line up to `unmatched`. */
function align(
  parts: { added: boolean; removed: boolean; count: number }[] | undefined,
  before: Range,
  after: Range,
  matched: Visit,
  unmatched: (before: Range, after: Range) => void,
): void {
  let [b, a] = [before[0], after[0]];
  let [gapB, gapA] = [b, a];
  for (const { added, removed, count } of parts ?? []) {
    if (removed) b += count;
    else if (added) a += count;
    else {
      unmatched([gapB, b], [gapA, a]);
      for (let left = count; left > 0; left--) matched(b++, a++);
      [gapB, gapA] = [b, a];
    }
  }
  unmatched([gapB, before[1]], [gapA, after[1]]);
}

function diffLists(before: Value[], after: Value[], path: string, changes: Change[], isSet: boolean): void {
  const visit: Visit = (b, a) => collect(before[b ?? -1], after[a ?? -1], `${path}[${a ?? b}]`, changes);
  const byPosition = ([b, endB]: Range, [a, endA]: Range): void => {
    const isOther = (): boolean => isSet || haveSameId(before[b], after[a]) === false;
    while (b < endB && a < endA && !isOther()) visit(b++, a++);
    while (b < endB) visit(b++, undefined);
    while (a < endA) visit(undefined, a++);
  };
  const byLikeness = (b: Range, a: Range): void => {
    const options = { comparator: areAlike, maxEditLength: 100 };
    const isWorthIt = b[0] < b[1] && a[0] < a[1];
    align(isWorthIt ? diffArrays(before.slice(...b), after.slice(...a), options) : undefined, b, a, visit, byPosition);
  };
  const same = diffArrays(before.map(earlierForm), after.map(laterForm), { maxEditLength: MOST_EDITS });
  align(same, [0, before.length], [0, after.length], () => {}, byLikeness);
}

function collect(before: Value | undefined, after: Value | undefined, path: string, changes: Change[]): void {
  if (before === after) return;
  if (before === undefined) return void changes.push({ path, kind: 'added', after });
  if (after === undefined) return void changes.push({ path, kind: 'removed', before });
  if (Array.isArray(before) && Array.isArray(after)) return diffLists(before, after, path, changes, false);
  const isSameCollection = isCollection(before) && isCollection(after) && before.$ === after.$;
  if (isSameCollection && before.$ === 'set') return diffLists(before.items, after.items, path, changes, true);
  if (isSameCollection || (isFields(before) && isFields(after) && before.$class === after.$class)) {
    const [was, now] = [before, after].map(
      (side) => new Map(childrenOf(side).map((child) => [child.step, child.value])),
    );
    for (const step of new Set([...was!.keys(), ...now!.keys()]))
      collect(was!.get(step), now!.get(step), joinPath(path, step), changes);
  } else if (!isTagged(before) || !isTagged(after) || earlierForm(before) !== laterForm(after)) {
    changes.push({ path, kind: 'changed', before, after });
  }
}

/** The deep difference between two values. An item inserted into an array is one change, and does not shift the rest. */
export function diffValues(before: Value | undefined, after: Value | undefined, path: string = ''): Change[] {
  const changes: Change[] = [];
  collect(before, after, path, changes);
  return changes;
}
