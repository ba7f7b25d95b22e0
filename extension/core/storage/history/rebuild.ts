// Makes a segment's index again from the segment, which has all that the index had.
import type { ExecutionEvent } from '../../../../observer/src/protocol/events.js';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { foldEvents } from '../../model/fold.js';
import { check, checkEvent, PROCESS_SCHEMA } from '../../model/schemas.js';
import { summarize, type Summary } from '../../model/summary.js';
import { getOrAdd } from '../../support/maps.js';
import type { Extent } from '../entry.js';
import { TRACE_VERSION } from '../files/format.js';
import { boundedBy, coveredLine, INDEX_HEADER, NewerIndex, RowWriter, timeOfSegment } from './rows.js';

/** Consecutive lines of one execution. */
interface Run {
  id: string;
  process: ProcessInfo;
  extent: Extent;
  seq: number;
  hasStart: boolean;
}

interface Contents {
  runs: Run[];
  events: Map<string, ExecutionEvent[]>;
  /** Where the last whole line ends. */
  end: number;
  isDamaged: boolean;
}

type Line = { type?: unknown; version?: unknown; process?: unknown; id?: unknown; seq?: unknown };

export interface Rebuilt {
  index: string;
  /** Some lines of the segment itself cannot be read. */
  isDamaged: boolean;
}

const UNKNOWN_PROCESS: ProcessInfo = { instance: 'unknown', pid: 0, host: '', name: 'unknown', cwd: '', command: '' };

function readContents(segment: string, bytes: Buffer): Contents {
  const contents: Contents = { runs: [], events: new Map(), end: 0, isDamaged: false };
  let process = UNKNOWN_PROCESS;
  let run: Run | undefined;

  const take = (line: Line, offset: number): void => {
    if (line.type === 'header' && line.version !== TRACE_VERSION) throw new NewerIndex();
    if (line.type === 'process') process = check(PROCESS_SCHEMA, line.process);
    if (line.type === 'header' || line.type === 'process') {
      run = undefined;
      return;
    }
    const event = checkEvent(line);
    if (!event) return;
    const hasStart = event.type === 'flow.start';
    if (run?.id !== event.id || hasStart) {
      run = { id: event.id, process, extent: { segment, offset, length: 0 }, seq: 0, hasStart };
      contents.runs.push(run);
    }
    if (Number.isSafeInteger(line.seq)) run.seq = Math.max(run.seq, line.seq as number);
    getOrAdd(contents.events, event.id, () => []).push(event);
  };

  for (let end = bytes.indexOf('\n') + 1; end; end = bytes.indexOf('\n', end) + 1) {
    try {
      take(JSON.parse(bytes.toString('utf8', contents.end, end)) as Line, contents.end);
    } catch (error) {
      if (error instanceof NewerIndex) throw error;
      // The line stays in the run that it follows, whose execution then shows as incomplete.
      contents.isDamaged = true;
    }
    if (run) run.extent.length = end - run.extent.offset;
    contents.end = end;
  }
  return contents;
}

/** Two writers, or a write that was tried again, can have saved an event twice. */
function withoutRepeats(events: (ExecutionEvent & { seq?: number })[]): ExecutionEvent[] {
  let lastSeq = 0;
  return events.filter(({ seq }) => {
    if (seq === undefined) return true;
    const isNew = seq > lastSeq;
    lastSeq = Math.max(lastSeq, seq);
    return isNew;
  });
}

/** `earlierEvents` gives what older segments hold of an execution. Throws `NewerIndex` for a later release's segment. */
export function rebuildIndex(segment: string, bytes: Buffer, earlierEvents: (id: string) => ExecutionEvent[]): Rebuilt {
  const { runs, events, end, isDamaged } = readContents(segment, bytes);
  const summaryOf = ({ id, process, hasStart }: Run): Summary | undefined => {
    const all = [...(hasStart ? [] : earlierEvents(id)), ...(events.get(id) ?? [])];
    const execution = quietly(() => foldEvents(withoutRepeats(all)));
    if (!execution) return undefined;
    return summarize({ ...execution, ranAt: boundedBy(timeOfSegment(segment), execution.startedAt) }, { process });
  };
  const summaries = new Map<string, Summary | undefined>();
  const rows = new RowWriter();
  let index = INDEX_HEADER;
  for (const run of runs) {
    if (!summaries.has(run.id)) summaries.set(run.id, summaryOf(run));
    const summary = summaries.get(run.id);
    // Without one, the execution's start has been evicted or is damaged.
    if (summary) index += rows.lines({ summary, seq: run.seq, continues: !run.hasStart }, run.extent);
  }
  return { index: index + coveredLine(end), isDamaged };
}
