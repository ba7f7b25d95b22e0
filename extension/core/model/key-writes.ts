// Who wrote each top-level key of an execution's state, and whose writes a later reader saw.
import { dataKeys, fieldOf, unescapeKey } from '../../../observer/src/protocol/values.js';
import { getOrAdd } from '../support/maps.js';
import { Authorship, type Author } from './authors.js';
import type { Execution } from './execution.js';

export interface KeyWrite {
  /** The position of the revision that holds it. */
  revision: number;
  /** With more than one, it was one of them. */
  authors: Author[];
  /** Nothing of the earlier value is left. A change within an object leaves the rest of it. */
  replaces: boolean;
}

/** Whether every change to the state was recorded, so that a key with no write was not written. */
export const hasWholeState = ({ stateOff, incompleteFrom }: Execution): boolean =>
  !stateOff && incompleteFrom === undefined;

/** Each key's writes, in order. A removal is a write. */
export function writesByKey(execution: Execution): Map<string, KeyWrite[]> {
  const authorship = new Authorship(execution);
  const writes = new Map<string, KeyWrite[]>();
  execution.revisions.forEach((revision, position) => {
    const { set, unset = [], by } = revision;
    const authors = authorship.of(revision);
    for (const key of [...dataKeys(set), ...unset]) {
      const value = fieldOf(set, key);
      const replaces = by === 'result' || typeof value !== 'object' || value === null;
      getOrAdd(writes, unescapeKey(key), () => []).push({ revision: position, authors, replaces });
    }
  });
  return writes;
}

/** The writes that made a key's value as it was after this many revisions: the last to replace it, and all since. */
export function writesSeen(writes: KeyWrite[], count: number): KeyWrite[] {
  const earlier = writes.filter(({ revision }) => revision < count);
  const replacedAt = earlier.findLastIndex(({ replaces }) => replaces);
  return earlier.slice(Math.max(0, replacedAt));
}
