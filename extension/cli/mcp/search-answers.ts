import { joined } from '../../../observer/src/protocol/display.js';
import { briefWords } from '../../core/features/search/hit-text.js';
import { QueryError } from '../../core/features/search/query.js';
import { Search } from '../../core/features/search/search.js';
import type { ExecutionBrief } from '../../core/model/summary.js';
import type { Traces } from '../../core/workspace/traces.js';

const MOST_HITS = 500;

function briefLine(brief: ExecutionBrief): string {
  const { id, flow, callerId, failure } = brief;
  const { started, status, duration, labels } = briefWords(brief);
  return joined([id, flow, callerId, status, duration, started, ...labels, failure], '  ');
}

export async function searchExecutions(traces: Traces, query: string): Promise<string[]> {
  try {
    const { hits, isCapped, hints } = await new Search(traces, query).run({ limit: MOST_HITS });
    const lines = hits.map(({ brief, matches }) =>
      joined([briefLine(brief), ...matches.map(({ where, text }) => `matched ${where}: ${text}`)], '  '),
    );
    if (isCapped) lines.push(`These are the newest ${MOST_HITS}. Narrow the query for older ones.`);
    if (!hits.length && hints.length) lines.push('There are none.');
    // Hints come first, so that they are on the first page.
    return [...hints.map((hint) => `Hint: ${hint}`), ...lines];
  } catch (error) {
    throw error instanceof QueryError
      ? new Error(`At "${query.slice(error.start, error.end)}": ${error.message}`)
      : error;
  }
}
