// An execution's state and input at any point, which are the fold of the revisions before it.
import type { Fields, Patch, Value } from '../../../observer/src/protocol/values.js';
import type { Execution } from './execution.js';

/** Positions in an execution's revisions. */
export type Range = [from: number, to: number];

export function patchInPlace(state: Fields, { set, unset = [] }: Patch): void {
  Object.assign(state, set);
  for (const key of unset) delete state[key];
}

/** The state once the first `count` revisions have been applied. */
export function stateAfter(execution: Execution, count: number): Fields {
  const state: Fields = {};
  for (const revision of execution.revisions.slice(0, count)) patchInPlace(state, revision);
  return state;
}

/** Prose freezes only the input's top level, so a step can change what is within it. */
export function inputAfter(execution: Execution, count: number): Value | undefined {
  const latest = execution.revisions.slice(0, count).findLast(({ input }) => input !== undefined);
  return latest ? latest.input : execution.input;
}

/** The revisions that belong to a step, or to one attempt at it: all up to where the next one starts. */
export function revisionRange(execution: Execution, stepIndex: number, attemptIndex?: number): Range {
  const { steps, revisions } = execution;
  const step = steps[stepIndex];
  const end = steps[stepIndex + 1]?.revisionsBefore ?? revisions.length;
  const attempts = step?.attempts ?? [];
  const start = (attempts[attemptIndex ?? -1] ?? step)?.revisionsBefore ?? end;
  return [start, attemptIndex === undefined ? end : (attempts[attemptIndex + 1]?.revisionsBefore ?? end)];
}
