// The history of one value of an execution: each revision that changed it, and by whom.
import { childrenOf, type Child } from '../../../observer/src/protocol/display.js';
import { applyPatch, escapeKey, isCollection, type Fields, type Value } from '../../../observer/src/protocol/values.js';
import { Authorship, type Author } from './authors.js';
import { counterpartsOf, diffValues } from './diff.js';
import type { Execution } from './execution.js';
import { pick } from './state-changes.js';
import { parseSegments, valuesAt } from './value-paths.js';

export interface Write {
  /** With more than one, it was one of them. */
  authors: Author[];
  before?: Value;
  after?: Value;
  inPlace: boolean;
  /** Where the value stood after this. An item's index can differ from write to write. */
  trail: Trail;
}

/** The way to a value, in the steps that `childrenOf` gives. */
export type Trail = string[];

/** The state or the input, as a revision left it. */
interface Version {
  value: Value | undefined;
  /** How many revisions had been applied. */
  count: number;
}

function inputVersions({ input, revisions }: Execution): Version[] {
  const later = revisions.flatMap((revision, index) =>
    revision.input === undefined ? [] : [{ value: revision.input, count: index + 1 }],
  );
  return [{ value: input, count: 0 }, ...later];
}

/** With a key, the rest of the state is left out, and so are the revisions that did not touch it. */
function stateVersions({ revisions }: Execution, key: string | undefined): Version[] {
  const versions: Version[] = [{ value: {}, count: 0 }];
  let state: Fields = {};
  revisions.forEach((revision, index) => {
    if (key !== undefined && !Object.hasOwn(revision.set, key) && !revision.unset?.includes(key)) return;
    state = key === undefined ? applyPatch(state, revision) : pick(revision.set, [key]);
    versions.push({ value: state, count: index + 1 });
  });
  return versions;
}

const childAt = (value: Value | undefined, step: string): Child | undefined =>
  childrenOf(value).find((child) => child.step === step);

const valueAlong = (root: Value | undefined, trail: Trail): Value | undefined =>
  trail.reduce<Value | undefined>((value, step) => childAt(value, step)?.value, root);

/** For a path as the inspector writes it, without its first word. */
function exactTrail(value: Value | undefined, path: string): Trail | undefined {
  if (!path) return value === undefined ? undefined : [];
  const child = childrenOf(value).find(
    ({ step }) => path.startsWith(step) && /^(?:[.[]|$)/.test(path.slice(step.length)),
  );
  const rest = child && exactTrail(child.value, path.slice(child.step.length));
  return rest && child && [child.step, ...rest];
}

/** A typed path may also have `[*]`, or name an item or a Map's entry like a field. */
function trailIn(root: Value | undefined, path: string): Trail | undefined {
  const exact = exactTrail(root, path);
  if (exact ?? path.includes('.get({')) return exact;
  const [spelledOut] = valuesAt(root, parseSegments(path), '$')[0] ?? [];
  return spelledOut === undefined ? undefined : exactTrail(root, spelledOut.slice(1));
}

/**
 * Where a value is on the other side of a revision. An item of a list is followed to its new index, and its trail ends
 * where it was added or removed. A key's trail goes on, since a later step may set that key again.
 */
function follow(
  trail: Trail,
  before: Value | undefined,
  after: Value | undefined,
  isForward: boolean,
): Trail | undefined {
  const [step, ...rest] = trail;
  if (step === undefined || before === undefined || after === undefined || before === after) return trail;
  const members = counterpartsOf(before, after);
  const member = members?.find((each) => (isForward ? each.before : each.after)?.step === step);
  if (!member) {
    const onwards = follow(rest, childAt(before, step)?.value, childAt(after, step)?.value, isForward);
    return onwards && [step, ...onwards];
  }
  const counterpart = isForward ? member.after : member.before;
  if (!counterpart) return Array.isArray(after) || (isCollection(after) && after.$ === 'set') ? undefined : trail;
  const onwards = follow(rest, member.before?.value, member.after?.value, isForward);
  return onwards && [counterpart.step, ...onwards];
}

/** The value's trail in each version. The path is read in the version at `count`, or in the nearest that has it. */
function trailsThrough(versions: Version[], path: string, count: number): (Trail | undefined)[] {
  const hasPath = ({ value }: Version): boolean => trailIn(value, path) !== undefined;
  const earlier = versions.findLastIndex((version) => version.count <= count && hasPath(version));
  const anchor = earlier < 0 ? versions.findIndex(hasPath) : earlier;
  const trails: (Trail | undefined)[] = [];
  if (anchor < 0) return trails;
  trails[anchor] = trailIn(versions[anchor]?.value, path);
  for (let at = anchor; at > 0; at--) {
    const trail = trails[at];
    trails[at - 1] = trail && follow(trail, versions[at - 1]?.value, versions[at]?.value, false);
  }
  for (let at = anchor; at < versions.length - 1; at++) {
    const trail = trails[at];
    trails[at + 1] = trail && follow(trail, versions[at]?.value, versions[at + 1]?.value, true);
  }
  return trails;
}

/**
 * Each time that a value changed, in order. `path` starts with `state` or `input`, and says where the value stood once
 * `count` revisions had been applied.
 */
export function writesOf(execution: Execution, path: string, count: number = Infinity): Write[] {
  const within = path.replace(/^(?:state|input)/, '');
  const key = parseSegments(within)[0]?.key;
  const versions = path.startsWith('input')
    ? inputVersions(execution)
    : stateVersions(execution, key === undefined ? key : escapeKey(key));
  const trails = trailsThrough(versions, within, count);
  const values = versions.map(({ value }, at) => trails[at] && valueAlong(value, trails[at]));
  const authorship = new Authorship(execution);
  return versions.flatMap((version, at): Write[] => {
    const revision = execution.revisions[version.count - 1];
    const [before, after] = [values[at - 1], values[at]];
    if (!revision || !diffValues(before, after).length) return [];
    const inPlace = revision.by === 'handler' || revision.inCondition === true;
    return [{ authors: authorship.of(revision), before, after, inPlace, trail: trails[at] ?? [] }];
  });
}
