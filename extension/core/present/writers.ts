// The answer to "Who changed this?".
import { joinPath } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import { childOriginOf } from '../model/child-origins.js';
import type { Execution } from '../model/execution.js';
import { writesOf, type Write } from '../model/provenance.js';
import type { RowRef } from '../model/row-ref.js';
import { unseenPaths } from '../model/unseen.js';
import type { Traces } from '../workspace/traces.js';
import { authorName, rowOfAuthor } from './authors.js';
import { warning, type Note } from './notes.js';

const MOST_WRITES = 500;
/** How far, and from how many of the latest writes, a value is followed into child flows. */
const DEEPEST_ORIGIN = 5;
const MOST_FOLLOWED = 10;

export interface Writer {
  /** With more than one, it was one of them. One that has no row is no step. */
  authors: { name: string; row?: RowRef }[];
  before?: Value;
  after?: Value;
  inPlace: boolean;
  /** A child flow of the writing step has the same value in its output. */
  origin?: { flow: string; path: string; writers: Writer[] };
}

export interface ValueHistory {
  writers: Writer[];
  notes: Note[];
}

function originOf(traces: Traces, execution: Execution, write: Write, depth: number): Writer['origin'] {
  const found = childOriginOf(execution, write, traces.childrenOf);
  if (!found) return undefined;
  const { child, inOutput, inState } = found;
  const lastRow: RowRef = child.mapped
    ? { execution: child.id, part: 'map' }
    : { execution: child.id, step: child.steps.length - 1 };
  const madeAtTheEnd: Writer = {
    authors: [{ name: child.mapped ? 'map()' : (child.steps.at(-1)?.name ?? child.flow), row: lastRow }],
    after: write.after,
    inPlace: false,
  };
  const writes = inState && writesOf(child, inState.reduce(joinPath, 'state'));
  return {
    flow: child.flow,
    path: inOutput.reduce(joinPath, 'output'),
    writers: writes ? writersFrom(traces, child, writes, depth + 1) : [madeAtTheEnd],
  };
}

function writersFrom(traces: Traces, execution: Execution, writes: Write[], depth: number): Writer[] {
  return writes.slice(-MOST_WRITES).map((write, index, shown) => {
    const { authors, before, after, inPlace } = write;
    const isFollowed = depth < DEEPEST_ORIGIN && index >= shown.length - MOST_FOLLOWED;
    return {
      authors: authors.map((author) => ({
        name: authorName(execution, author),
        row: author.step === undefined ? undefined : rowOfAuthor(execution, author),
      })),
      before,
      after,
      inPlace,
      origin: isFollowed ? originOf(traces, execution, write, depth) : undefined,
    };
  });
}

/** `path` starts with `state` or `input`, and says where the value stood after that many revisions, or else at the end. */
export function valueHistory(traces: Traces, id: string, path: string, revisions?: number): ValueHistory {
  const execution = traces.store.execution(id);
  if (!execution) return { writers: [], notes: [{ text: 'That execution is no longer kept.' }] };
  if (execution.fromStore)
    return { writers: [], notes: [{ text: 'No step ran: the durability store gave the answer.' }] };
  if (execution.stateOff) return { writers: [], notes: [{ text: 'No state was captured in this execution.' }] };
  const atPath = writesOf(execution, path, revisions);
  // A length is no value of its own, and changes with its list.
  const writes = atPath.length ? atPath : writesOf(execution, path.replace(/\.(?:length|size)$/, ''), revisions);
  const emptyText = path.startsWith('input')
    ? 'No step was seen to change the input at this path.'
    : 'No step left a value at this path.';
  const notes = [
    !writes.length && { text: emptyText },
    writes.length > MOST_WRITES && { text: `Only the last ${MOST_WRITES} of ${writes.length} changes are listed.` },
    writes.some(({ authors }) => authors.length > 1) &&
      warning(
        'Code that Prose had stopped waiting for was still running, so the recording cannot say which made a change.',
      ),
    writes.some(({ after }) => unseenPaths(after).length > 0) &&
      warning('Not all of this value could be recorded, so changes within it may be missing.'),
    execution.incompleteFrom !== undefined && warning('Some events are missing, so changes may be missing too.'),
  ];
  return { writers: writersFrom(traces, execution, writes, 0), notes: notes.filter((note) => note !== false) };
}
