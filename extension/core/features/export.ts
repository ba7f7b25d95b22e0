import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { traceText } from '../storage/files/format.js';
import { ExecutionStore } from '../storage/store.js';
import { Traces } from '../workspace/traces.js';
import { Search } from './search/search.js';

export type ExportTarget = { execution: string } | { query: string };

export async function writeTraceFile(file: string, store: ExecutionStore, ids: string[]): Promise<void> {
  await pipeline(traceText(store, ids), createWriteStream(file));
}

/** A name for an export that is safe on every platform. */
const traceFileName = (name: string): string =>
  `${
    name
      .replace(/[^\p{L}\p{N}_-]+/gu, '-')
      .replace(/^-|-$/g, '')
      .slice(0, 60) || 'trace'
  }.prose.jsonl`;

export interface ExportPlan {
  name: string;
  /** Oldest first. */
  ids(): Promise<string[]>;
}

/** One execution, or every one that a query finds. */
export function planExport(traces: Traces, what: ExportTarget): ExportPlan {
  if ('query' in what) {
    const search = new Search(traces, what.query);
    return {
      name: traceFileName(what.query),
      ids: async () => (await search.run()).hits.map(({ brief }) => brief.id).reverse(),
    };
  }
  const summary = traces.store.summary(what.execution);
  if (!summary) throw new Error('That execution is no longer kept.');
  return { name: traceFileName(summary.callerId ?? summary.flow), ids: () => Promise.resolve([summary.id]) };
}
