import { fieldOf, type Fields, type Value } from '../../../observer/src/protocol/values.js';
import { Authorship, type Author } from './authors.js';
import { diffValues, type Change } from './diff.js';
import type { Execution } from './execution.js';
import { inputAfter, patchInPlace, revisionRange, stateAfter, type Range } from './state.js';

/** A change that an execution made. Its path starts within the state, or with `input` for a change to the input. */
export interface StateChange extends Change {
  isInput?: boolean;
  /** The object itself was changed, and no handler returned this. */
  inPlace?: boolean;
  /** The position of the revision that holds it. */
  revision: number;
  /** With more than one, it was one of them. */
  authors: Author[];
}

export const pick = (state: Fields, keys: Iterable<string>): Fields =>
  Object.fromEntries(
    [...keys].flatMap((key) => (fieldOf(state, key) === undefined ? [] : [[key, state[key] ?? null]])),
  );

/** Goes through an execution's revisions once, keeping the state and the input. */
class ChangeReader {
  readonly state: Fields;
  private input: Value | undefined;
  private readonly authorship: Authorship;

  constructor(
    private readonly execution: Execution,
    private position: number,
  ) {
    this.state = stateAfter(execution, position);
    this.input = inputAfter(execution, position);
    this.authorship = new Authorship(execution);
  }

  readUpTo(end: number): StateChange[] {
    return this.execution.revisions.slice(this.position, end).flatMap((revision) => {
      const { set, unset = [], input, by, inCondition } = revision;
      const changes =
        input === undefined
          ? diffValues(pick(this.state, [...Object.keys(set), ...unset]), set)
          : diffValues(this.input, input, 'input');
      patchInPlace(this.state, revision);
      if (input !== undefined) this.input = input;
      const facts = {
        isInput: input !== undefined || undefined,
        inPlace: by === 'handler' || inCondition || undefined,
        revision: this.position++,
        authors: this.authorship.of(revision),
      };
      return changes.map((change) => ({ ...change, ...facts }));
    });
  }
}

/** What a range of an execution's revisions did, deeply, and the state that they left. */
export function changesIn(execution: Execution, [from, to]: Range): { changes: StateChange[]; state: Fields } {
  const reader = new ChangeReader(execution, from);
  return { changes: reader.readUpTo(to), state: reader.state };
}

/** Each step's changes, over all its attempts, in one pass. */
export function changesByStep(execution: Execution): StateChange[][] {
  const reader = new ChangeReader(execution, execution.steps[0]?.revisionsBefore ?? 0);
  return execution.steps.map((_, index) => reader.readUpTo(revisionRange(execution, index)[1]));
}
