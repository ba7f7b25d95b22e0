// The trace file format, which the history's segments use too. docs/history.md describes it.
import * as v from 'valibot';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { LOSS_CAUSES, type Loss } from '../losses.js';
import type { ExecutionStore } from '../store.js';

export const TRACE_VERSION = 1;

export const HEADER = `${JSON.stringify({ type: 'header', format: 'prose-trace', version: TRACE_VERSION })}\n`;

/** Says which process the executions that start after it ran in. */
export const processLine = (process: ProcessInfo): string => `${JSON.stringify({ type: 'process', process })}\n`;

const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));

export const LOSS_LINE = v.object({
  cause: v.fallback(v.picklist(LOSS_CAUSES), 'malformed'),
  names: v.array(v.string()),
  executions: count,
  events: count,
  incomplete: count,
}) satisfies v.GenericSchema<unknown, Loss>;

/** Says what a recording lacks, so that whoever opens it is told too. */
export const lossLine = (loss: Loss): string => `${JSON.stringify({ type: 'loss', ...loss })}\n`;

/** A trace file of these executions and of the flows that they ran, a piece at a time. */
export function* traceText(store: ExecutionStore, ids: Iterable<string>): Generator<string> {
  yield HEADER;
  let instance: string | undefined;
  for (const id of store.withDescendants(ids)) {
    const process = store.summary(id)?.process;
    if (process && process.instance !== instance) yield processLine(process);
    instance = process?.instance ?? instance;
    yield store
      .events(id)
      .map((event) => `${JSON.stringify(event)}\n`)
      .join('');
  }
}
