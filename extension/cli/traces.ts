import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { userDirectory } from '../../observer/src/shared/locations.js';
import { FlowIndex } from '../core/source/index/flow-index.js';
import { WorkspacePaths } from '../core/source/paths.js';
import { LARGEST_FILE } from '../core/storage/files/read-trace.js';
import { sourceNamed } from '../core/storage/files/sources.js';
import { historyFolder } from '../core/storage/history/homes.js';
import { segmentsIn } from '../core/storage/history/segments.js';
import { foldersUp } from '../core/support/folders.js';
import { LiveConsole } from '../core/workspace/live-console.js';
import { openTraceFiles } from '../core/workspace/trace-files.js';
import type { Traces } from '../core/workspace/traces.js';
import { NoticePrinter } from './notice-printer.js';
import { printable, tell } from './output.js';

/** The nearest folder from here up that has a history, so that a command works anywhere in a workspace. */
export const currentWorkspace = (): string =>
  foldersUp(process.cwd()).find((folder) => hasExecutions(historyFolder(userDirectory(), folder))) ?? process.cwd();

const hasExecutions = (folder: string): boolean => existsSync(folder) && segmentsIn(folder).length > 0;

/** The console of some folders, with their history and their running apps. It leaves saving to the editor, whose settings govern that. */
export function readOnlyConsole(roots: string[], maxCharacters?: number): LiveConsole {
  const live = new LiveConsole({ roots, dist: __dirname, log: () => {}, history: {}, isReadOnly: true, maxCharacters });
  live.discover();
  return live;
}

/** Gives `use` the executions of these files or, with none, of the current folder. Lines that were skipped make the exit code 1. */
export async function withTraces(files: string[], use: (traces: Traces) => Promise<void> | void): Promise<void> {
  const roots = [process.cwd()];
  if (!files.length) {
    // It is over soon, so it may hold as much of the spools as it would of a file.
    const live = readOnlyConsole([currentWorkspace()], LARGEST_FILE);
    try {
      await live.catchUp();
      return await use(live.traces);
    } finally {
      live.dispose();
      new NoticePrinter(live).finish();
    }
  }
  const index = new FlowIndex(join(__dirname, 'index-worker.cjs'), roots, tell);
  try {
    const { traces, problems, remarks } = await openTraceFiles(
      files.map(sourceNamed),
      index,
      new WorkspacePaths(roots),
    );
    for (const line of [...problems, ...remarks]) tell(printable(line));
    if (problems.length) process.exitCode = 1;
    await use(traces);
  } finally {
    index.dispose();
  }
}
