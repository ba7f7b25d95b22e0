import { joined, plural } from '../../observer/src/protocol/display.js';
import { writeTraceFile } from '../core/features/export.js';
import { briefWords } from '../core/features/search/hit-text.js';
import { parseQuery, QueryError } from '../core/features/search/query.js';
import { Search, type Hit } from '../core/features/search/search.js';
import { executionJson } from '../core/present/json.js';
import { printable, printJson, tell } from './output.js';
import { withTraces } from './traces.js';

const DEFAULT_LIMIT = 50;

function printHit({ brief, matches }: Hit): void {
  const { flow, callerId, runId, id, failure } = brief;
  const { started, status, duration, labels } = briefWords(brief);
  const lines = [
    joined([started, status.padEnd(11), duration.padStart(8), flow, callerId ?? runId, ...labels, id], '  '),
    ...(failure === undefined ? [] : [`  ${failure}`]),
    ...matches.map(({ where, text }) => `  ${where}: ${text}`),
  ];
  console.log(lines.map(printable).join('\n'));
}

/** Points at a mistake, and sets the exit code for it. */
export function isValidQuery(query: string): boolean {
  try {
    parseQuery(query);
    return true;
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    tell(
      `${printable(error.message)}\n  ${printable(query)}\n  ${' '.repeat(error.start)}${'^'.repeat(error.end - error.start)}`,
    );
    process.exitCode = 2;
    return false;
  }
}

export async function search(
  query: string,
  files: string[],
  options: { json?: boolean; limit?: number; export?: string },
): Promise<void> {
  if (!isValidQuery(query)) return;
  await withTraces(files, async (traces) => {
    const { json, export: file, limit = file === undefined ? DEFAULT_LIMIT : Infinity } = options;
    const isStreamed = !json && file === undefined;
    let printed = 0;
    const onProgress = (found: Hit[]): void => {
      if (isStreamed) found.forEach(printHit);
      printed += found.length;
    };
    const { hits, isCapped, hints } = await new Search(traces, query).run({ limit, onProgress });
    onProgress(hits.slice(printed));
    if (json)
      printJson(
        hits.map(({ brief, matches }) => ({
          ...executionJson(brief),
          rejected: brief.isRejected,
          rerun: brief.isRerun,
          matches: matches.map(({ where, text }) => ({ where, text })),
        })),
      );
    if (file !== undefined) {
      await writeTraceFile(file, traces.store, hits.map(({ brief }) => brief.id).reverse());
      tell(`wrote ${plural(hits.length, 'execution')} to ${printable(file)}.`);
    }
    if (isCapped) tell(`these are the newest ${limit}. Raise --limit, or narrow the query.`);
    if (!hits.length && isStreamed) tell(`none of ${plural(traces.store.size, 'execution')} matches.`);
    for (const hint of hints) tell(printable(hint));
  });
}
