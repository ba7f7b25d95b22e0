import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { userDirectory } from '../../observer/src/shared/locations.js';
import { sourceNamed } from '../core/files/sources.js';
import { openTraceFiles } from '../core/files/trace-files.js';
import { historyFolder } from '../core/history/history.js';
import { Segments } from '../core/history/segments.js';
import { FlowIndex } from '../core/index/flow-index.js';
import { LiveConsole } from '../core/live-console.js';
import { WorkspacePaths } from '../core/sources/paths.js';
import { foldersUp } from '../core/support/folders.js';
import type { Traces } from '../core/traces.js';
import { printable, tell } from './output.js';

/** The nearest folder from here up that has a history, so that a command works anywhere in a workspace. */
export const currentWorkspace = (): string =>
  foldersUp(process.cwd()).find((folder) => hasExecutions(historyFolder(userDirectory(), folder))) ?? process.cwd();

const hasExecutions = (folder: string): boolean => existsSync(folder) && new Segments(folder).list().length > 0;

/** The console of some folders, with their history and their running apps. It leaves saving to the editor, whose settings govern that. */
export function readOnlyConsole(roots: string[]): LiveConsole {
  const live = new LiveConsole({ roots, dist: __dirname, log: () => {}, history: { isSaving: false } });
  const report = ({ title, detail }: { title: string; detail: string }): void => tell(printable(`${title}. ${detail}`));
  live.notices.all.forEach(report);
  live.notices.posted.on(report);
  live.discover();
  return live;
}

/** Gives `use` the executions of these files or, with none, of the current folder. Lines that were skipped make the exit code 1. */
export async function withTraces(files: string[], use: (traces: Traces) => Promise<void> | void): Promise<void> {
  const roots = [process.cwd()];
  if (!files.length) {
    const live = readOnlyConsole([currentWorkspace()]);
    return live
      .catchUp()
      .then(() => use(live.traces))
      .finally(() => live.dispose());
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
