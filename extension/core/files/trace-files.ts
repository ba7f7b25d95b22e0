import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { plural } from '../../../observer/src/protocol/display.js';
import type { ExportTarget } from '../api/types.js';
import { ExecutionStore } from '../executions/store.js';
import type { FlowIndex } from '../index/flow-index.js';
import { Search } from '../search/search.js';
import type { WorkspacePaths } from '../sources/paths.js';
import { Traces } from '../traces.js';
import { traceText } from './format.js';
import { LARGEST_FILE, readTrace } from './read-trace.js';
import type { TraceSource } from './sources.js';

const MOST_EXECUTIONS = 200_000;

export interface OpenedFiles {
  traces: Traces;
  /** Lines that were skipped, and limits that were met. */
  problems: string[];
  /** What is worth knowing, and no fault. */
  remarks: string[];
}

/** Trace files on their own, apart from the history, seen with this workspace's source. */
export async function openTraceFiles(
  sources: TraceSource[],
  index: FlowIndex,
  paths: WorkspacePaths,
  onProgress?: (share: number) => void,
): Promise<OpenedFiles> {
  const store = new ExecutionStore({ executions: MOST_EXECUTIONS, characters: LARGEST_FILE });
  const [problems, remarks, ids] = [[] as string[], [] as string[], new Set<string>()];
  for (const source of sources) {
    const reading = await readTrace(source, store, onProgress);
    for (const problem of reading.problems) problems.push(problem);
    for (const remark of reading.remarks) remarks.push(remark);
    if (reading.isCutOff) remarks.push(`${source.name} has a line that was cut off. All that is whole is shown.`);
    for (const id of reading.ids) ids.add(id);
  }
  store.cutOff();
  if (ids.size > store.size)
    problems.push(
      `Only the last ${plural(store.size, 'execution')} of ${ids.size.toLocaleString('en-US')} are shown. Split the file to see the rest.`,
    );
  return { traces: new Traces(store, index, paths, { isRecording: true }), problems, remarks };
}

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
