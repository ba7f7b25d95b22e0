// What the MCP tools say, as lines. The server pages them and marks them as data.
import { clip, formatDuration, plural } from '../../../observer/src/protocol/display.js';
import { QueryError } from '../../core/features/search/query.js';
import { Search } from '../../core/features/search/search.js';
import type { RowRef } from '../../core/model/row-ref.js';
import type { ExecutionBrief, Summary } from '../../core/model/summary.js';
import { flowReport } from '../../core/present/catalog.js';
import { compareExecutions } from '../../core/present/compare.js';
import { comparisonLines } from '../../core/present/prompt.js';
import { writersOf } from '../../core/present/writers.js';
import { joined, runsText, stepFacts } from '../../core/present/written.js';
import type { Flow } from '../../core/workspace/flow-directory.js';
import type { Traces } from '../../core/workspace/traces.js';

const MOST_HITS = 500;

async function sourceOf({ locator }: Traces, row: RowRef): Promise<string | undefined> {
  const located = await locator.locate({ row });
  return 'label' in located ? located.label : undefined;
}

export function executionNamed({ store }: Traces, id: string): Summary {
  const summary = store.find(id);
  if (!summary) throw new Error('No execution has that id or correlation id. Find one with search_executions.');
  return summary;
}

const flowLine = (traces: Traces, flow: Flow): string =>
  joined(
    [
      flow.name,
      flow.definition && traces.paths.place(flow.definition.location),
      runsText(traces.directory.brief(flow)),
    ],
    '  ',
  );

export const listFlows = (traces: Traces): string[] => traces.directory.all().map((flow) => flowLine(traces, flow));

export function describeFlow(traces: Traces, name: string): string[] {
  const flows = traces.directory.all().filter((flow) => flow.name === name);
  if (!flows.length) throw new Error('No flow has that name. See list_flows.');
  return flows.flatMap((flow) => {
    const { steps, failures } = flowReport(traces, flow.key)!;
    const stepLines = steps.map((stats) => {
      const step = flow.definition?.steps.find(({ label }) => label === stats.name);
      const sources = (step?.branches ?? (step ? [step.handler] : [])).map((source) =>
        traces.paths.place('location' in source ? source.location : step!.site),
      );
      const keys = (verb: 'reads' | 'writes'): string | undefined =>
        step?.[verb].keys.length ? `${verb} ${step[verb].keys.join(', ')}` : undefined;
      return `  ${stats.name}  ${joined([sources.join(', '), step && stepFacts(step), keys('reads'), keys('writes'), runsText(stats)])}`;
    });
    return [
      flowLine(traces, flow),
      ...stepLines,
      ...failures.map(
        ({ count, step = 'outside any step', cause, execution }) =>
          `${plural(count, 'failure')} at ${step}: ${cause} (newest: ${execution})`,
      ),
    ];
  });
}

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

export async function stateHistory(traces: Traces, id: string, given: string): Promise<string[]> {
  const execution = traces.store.execution(executionNamed(traces, id).id);
  const path = /^state($|[.[])/.test(given) ? given : `state${given.startsWith('[') ? '' : '.'}${given}`;
  const lines = [];
  for (const { row, name, before, after, inPlace } of execution ? writersOf(execution, path) : []) {
    const [was, now] = [before, after].map((value) =>
      value === undefined ? 'absent' : clip(JSON.stringify(value), 400),
    );
    lines.push(joined([name, await sourceOf(traces, row), `${was} → ${now}`, inPlace && '(in place)'], '  '));
  }
  return lines;
}

export async function compare(traces: Traces, id: string, other: string | undefined): Promise<string[]> {
  const comparison = compareExecutions(
    traces,
    executionNamed(traces, id).id,
    other && executionNamed(traces, other).id,
  )!;
  const step = comparison.steps[comparison.parting.step ?? -1];
  const source = step && (await sourceOf(traces, (step.b ?? step.a)!.row));
  return [...comparisonLines(comparison), ...(source ? [`${step.name} is at ${source}`] : [])];
}
