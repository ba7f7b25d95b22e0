import { childrenOf, joinPath, type Child } from '../../../observer/src/protocol/display.js';
import {
  isCollection,
  isFields,
  isTagged,
  pairsOf,
  withoutChangeFlags,
  type Value,
} from '../../../observer/src/protocol/values.js';
import { areEqual, classOf, fingerprint } from './equality.js';
import { alignKeys, alignLists, type Alignment } from './list-alignment.js';

/** In a path, the index of a removed item is the one that it had. Every other index is the one after the change. */
export interface Change {
  path: string;
  kind: 'added' | 'removed' | 'changed' | 'moved';
  before?: Value;
  after?: Value;
  /** For a moved item, its path with the index that it had. What changed within it is listed separately. */
  from?: string;
}

/** One member of an object or a collection, on either side of a change or on both. */
export interface Counterparts {
  before?: Child;
  after?: Child;
  hasMoved?: boolean;
}

function alignMembers(before: Value, after: Value, was: Child[], now: Child[]): Alignment | undefined {
  const values = (children: Child[]): Value[] => children.map(({ value }) => value);
  const steps = (children: Child[]): string[] => children.map(({ step }) => step);
  if (Array.isArray(before) && Array.isArray(after)) return alignLists(before, after, true);
  if (isFields(before) && isFields(after))
    return classOf(before) === classOf(after) ? alignKeys(steps(was), steps(now)) : undefined;
  if (!isCollection(before) || !isCollection(after) || before.$ !== after.$) return undefined;
  if (before.$ === 'set') return alignLists(values(was), values(now), false);
  // The last child of a Map that was cut is the mark of that, and has no key.
  const keys = (map: typeof before, children: Child[]): string[] => {
    const pairs = pairsOf(map);
    return children.map((_, index) => fingerprint(pairs[index]?.[0]));
  };
  return alignKeys(keys(before, was), keys(after, now));
}

/** The members of two values of one kind, in order, each with its counterpart. Other values have none to pair. */
export function counterpartsOf(before: Value, after: Value): Counterparts[] | undefined {
  const [was, now] = [childrenOf(before), childrenOf(after)];
  const alignment = alignMembers(before, after, was, now);
  if (!alignment) return undefined;
  const { sources, unmoved } = alignment;
  const kept = new Set(sources);
  const members: Counterparts[] = [];
  let passed = 0;
  // A removed member is listed where it stood: before the next one that stayed in order.
  const listRemoved = (): void => {
    for (; passed < was.length && !kept.has(passed); passed++) members.push({ before: was[passed] });
  };
  now.forEach((child, to) => {
    const from = sources[to];
    listRemoved();
    for (; from !== undefined && unmoved.has(to) && passed <= from; passed++)
      if (!kept.has(passed)) members.push({ before: was[passed] });
    const hasMoved = from !== undefined && !unmoved.has(to) && Array.isArray(after);
    members.push({ before: was[from ?? -1], after: child, hasMoved });
  });
  for (; passed < was.length; passed++) listRemoved();
  return members;
}

const isChangedSecret = (value: Value): boolean => isTagged(value) && 'changed' in value && value.changed === true;

/** Most lists are as they were, which the engine can tell faster than they can be lined up. */
function isUntouchedList(before: Value, after: Value): boolean {
  if (!Array.isArray(before) || !Array.isArray(after) || before.length !== after.length) return false;
  return withoutChangeFlags(JSON.stringify(before)) === JSON.stringify(after);
}

function collect(before: Value | undefined, after: Value | undefined, path: string, changes: Change[]): void {
  if (before === after) return;
  if (before === undefined) return void changes.push({ path, kind: 'added', after });
  if (after === undefined) return void changes.push({ path, kind: 'removed', before });
  if (isUntouchedList(before, after)) return;
  const members = counterpartsOf(before, after);
  if (!members && (isChangedSecret(after) || !areEqual(before, after)))
    changes.push({ path, kind: 'changed', before, after });
  for (const { before: was, after: now, hasMoved } of members ?? []) {
    const memberPath = joinPath(path, (now ?? was)?.step ?? '');
    if (hasMoved && was)
      changes.push({ path: memberPath, kind: 'moved', from: joinPath(path, was.step), after: was.value });
    collect(was?.value, now?.value, memberPath, changes);
  }
}

/** What turned one value into the next. An item that is inserted into an array, or moved, does not shift the rest. */
export function diffValues(before: Value | undefined, after: Value | undefined, path: string = ''): Change[] {
  const changes: Change[] = [];
  collect(before, after, path, changes);
  return changes;
}

/** For values of two executions, where a secret's flag says nothing of the other execution's secret. */
export const differencesBetween = (a: Value | undefined, b: Value | undefined, path: string = ''): Change[] =>
  diffValues(a, b, path).filter(({ kind, before, after }) => kind !== 'changed' || !areEqual(before, after));
