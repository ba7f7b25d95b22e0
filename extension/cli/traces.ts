import { join } from 'node:path';
import { fileSource } from '../core/files/sources.js';
import { openTraceFiles } from '../core/files/trace-files.js';
import { FlowIndex } from '../core/index/flow-index.js';
import { LiveConsole } from '../core/live-console.js';
import { WorkspacePaths } from '../core/sources/paths.js';
import type { Traces } from '../core/traces.js';
import { printable, tell } from './output.js';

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
    const live = readOnlyConsole(roots);
    return live
      .catchUp()
      .then(() => use(live.traces))
      .finally(() => live.dispose());
  }
  const index = new FlowIndex(join(__dirname, 'index-worker.cjs'), roots, tell);
  try {
    const { traces, problems, remarks } = await openTraceFiles(files.map(fileSource), index, new WorkspacePaths(roots));
    for (const line of [...problems, ...remarks]) tell(printable(line));
    if (problems.length) process.exitCode = 1;
    await use(traces);
  } finally {
    index.dispose();
  }
}
