import { plural } from '../../../observer/src/protocol/display.js';
import { readDocuments } from '../ingest/import/documents.js';
import type { FlowIndex } from '../source/index/flow-index.js';
import type { WorkspacePaths } from '../source/paths.js';
import { LARGEST_FILE, readTrace } from '../storage/files/read-trace.js';
import type { TraceSource } from '../storage/files/sources.js';
import { ExecutionStore } from '../storage/store.js';
import { Traces } from './traces.js';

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
    const reading = await readTrace(source, store, { onProgress, readDocuments });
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
