import { formatDuration } from '../../../observer/src/protocol/display.js';
import { QueryError } from '../../core/features/search/query.js';
import { Search } from '../../core/features/search/search.js';
import type { ExecutionBrief } from '../../core/model/summary.js';
import { joined } from '../../core/present/written.js';
import type { Traces } from '../../core/workspace/traces.js';

const MOST_HITS = 500;

const briefLine = ({ id, flow, callerId, status, duration, startedAt, isTest, failure }: ExecutionBrief): string =>
  joined(
    [
      id,
      flow,
      callerId,
      status,
      formatDuration(duration),
      new Date(startedAt).toISOString(),
      isTest && 'test',
      failure,
    ],
    '  ',
  );

export async function searchExecutions(traces: Traces, query: string): Promise<string[]> {
  try {
    const { hits, isCapped } = await new Search(traces, query).run({ limit: MOST_HITS });
    const lines = hits.map(({ brief, matches }) =>
      joined([briefLine(brief), ...matches.map(({ where, text }) => `matched ${where}: ${text}`)], '  '),
    );
    return isCapped ? [...lines, `These are the newest ${MOST_HITS}. Narrow the query for older ones.`] : lines;
  } catch (error) {
    throw error instanceof QueryError
      ? new Error(`At "${query.slice(error.start, error.end)}": ${error.message}`)
      : error;
  }
}
