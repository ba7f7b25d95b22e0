import { fileSource } from '../../extension/core/storage/files/sources.js';
import { findExecution } from '../../extension/core/storage/lookups.js';
import { openTraceFiles } from '../../extension/core/workspace/trace-files.js';
import { consoleOn } from './console.js';
import { tempFolder } from './files.js';

/** A trace file, seen with the source in a folder. */
export async function opened(file: string, folder = tempFolder()) {
  const { index, paths } = consoleOn(folder).traces;
  const result = await openTraceFiles([fileSource(file)], index, paths);
  return { ...result, idOf: (callerId: string) => findExecution(result.traces.store, callerId)!.id };
}
