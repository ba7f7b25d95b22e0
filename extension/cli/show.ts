import { plural } from '../../observer/src/protocol/display.js';
import type { Summary } from '../core/model/summary.js';
import { traceJson } from '../core/present/json.js';
import { textTimeline } from '../core/present/text-timeline.js';
import { buildTrace } from '../core/present/trace.js';
import { outermostExecutions } from '../core/storage/lookups.js';
import { printable, printJson, tell } from './output.js';
import { replaysOf } from './replay.js';
import { stepLines } from './step-lines.js';
import { withTraces } from './traces.js';

/** Without an id: the newest of a test that failed in the latest command, or else the newest failure, or else the newest execution. */
export function show(
  id: string | undefined,
  { file, json, lines }: { file?: string; json?: boolean; lines?: string },
): Promise<void> {
  return withTraces(file === undefined ? [] : [file], async (traces) => {
    const roots = outermostExecutions(traces.store);
    const latestLaunch = roots.at(-1)?.process.launch;
    const isOfFailedTest = ({ test, process }: Summary): boolean =>
      test?.passed === false && process.launch === latestLaunch;
    const wanted =
      id ?? (roots.findLast(isOfFailedTest) ?? roots.findLast(({ status }) => status === 'failed') ?? roots.at(-1))?.id;
    const place = file ?? `the history of ${process.cwd()}`;
    if (wanted === undefined) throw new Error(`${place} has no executions. Trace a command with prose-console run.`);
    await traces.index.ready();
    const trace = buildTrace(traces, wanted);
    if (!trace)
      throw new Error(`${place} has no execution with the id ${wanted}. List them with prose-console search.`);
    if (lines !== undefined)
      console.log((await stepLines(replaysOf(traces), trace.brief.id, lines)).map(printable).join('\n'));
    else if (json) printJson(await traceJson(traces, trace));
    else console.log((await textTimeline(traces, trace)).map(printable).join('\n'));
    if (id === undefined && roots.length > 1 && !json)
      tell(
        `${plural(roots.length - 1, 'other execution is', 'other executions are')} not shown. List them with prose-console search.`,
      );
  });
}
