// The trace file format, which the history's segments use too. docs/history.md describes it.
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import type { ExecutionStore } from '../executions/store.js';

export const TRACE_VERSION = 1;

export const HEADER = `${JSON.stringify({ type: 'header', format: 'prose-trace', version: TRACE_VERSION })}\n`;

/** Says which process the executions that start after it ran in. */
export const processLine = (process: ProcessInfo): string => `${JSON.stringify({ type: 'process', process })}\n`;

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
