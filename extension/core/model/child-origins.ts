// Following a value into the child flow that it came from. A recording holds copies, so what can be found is an equal
// value in a child's output. It counts only where chance is unlikely to have put it there.
import { childrenOf as membersOf, hasChildren } from '../../../observer/src/protocol/display.js';
import { isTagged, type Value } from '../../../observer/src/protocol/values.js';
import { fingerprint } from './equality.js';
import type { Execution } from './execution.js';
import type { ChildrenOf } from './failure.js';
import { outputOf } from './output.js';
import type { Trail, Write } from './provenance.js';
import { stateAfter } from './state.js';

const MOST_VISITED = 50_000;

export interface ChildOrigin {
  child: Execution;
  /** Where the equal value is in the child's output. */
  inOutput: Trail;
  /** And in its final state, unless `map()` or an early exit made it. */
  inState: Trail | undefined;
}

interface Sighting {
  trail: Trail;
  /** How many of its last steps are those of the value that is sought. */
  agreement: number;
}

/** Values such as `true`, `0` and `[]` are everywhere. */
function isDistinctive(value: Value): boolean {
  if (typeof value === 'string') return value.length > 2;
  if (typeof value === 'number') return Math.abs(value) > 1 || !Number.isInteger(value);
  return hasChildren(value) || (isTagged(value) && 'text' in value);
}

function sharedEnding(a: Trail, b: Trail): number {
  let length = 0;
  while (length < Math.min(a.length, b.length) && a.at(-1 - length) === b.at(-1 - length)) length++;
  return length;
}

function sightingsIn(root: Value | undefined, sought: Value, soughtTrail: Trail): Sighting[] {
  const print = fingerprint(sought);
  const size = membersOf(sought).length;
  const sightings: Sighting[] = [];
  const queue: [Value, Trail][] = root === undefined ? [] : [[root, []]];
  for (const [value, trail] of queue) {
    const members = membersOf(value);
    const isEqual = members.length === size && fingerprint(value) === print;
    if (isEqual) sightings.push({ trail, agreement: sharedEnding(trail, soughtTrail) });
    else if (queue.length < MOST_VISITED)
      for (const member of members) queue.push([member.value, [...trail, member.step]]);
  }
  return sightings.filter(({ agreement }) => agreement > 0 || isDistinctive(sought));
}

/** The one whose path agrees most, unless another agrees as much. */
function clearest<T extends Sighting>(sightings: T[]): T | undefined {
  const [first, second] = sightings.toSorted((a, b) => b.agreement - a.agreement);
  return first?.agreement === second?.agreement ? undefined : first;
}

/** Looks among the children that the writing attempt ran. */
export function childOriginOf(execution: Execution, write: Write, childrenOf: ChildrenOf): ChildOrigin | undefined {
  const { authors, after, trail } = write;
  const [author] = authors;
  const attempt = execution.steps[author?.step ?? -1]?.attempts[author?.attempt ?? -1];
  if (!attempt || authors.length > 1 || after === undefined) return undefined;
  const found = clearest(
    childrenOf(execution, attempt).flatMap((child) =>
      sightingsIn(outputOf(child)?.value, after, trail).map((sighting) => ({ ...sighting, child })),
    ),
  );
  if (!found) return undefined;
  const { child, trail: inOutput } = found;
  const inState = outputOf(child)?.isFinalState
    ? inOutput
    : clearest(sightingsIn(stateAfter(child, Infinity), after, inOutput))?.trail;
  return { child, inOutput, inState };
}
