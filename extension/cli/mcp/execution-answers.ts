import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import { clip, joined } from '../../../observer/src/protocol/display.js';
import type { RowRef } from '../../core/model/row-ref.js';
import type { Summary } from '../../core/model/summary.js';
import { eitherOf } from '../../core/present/authors.js';
import { comparisonLines } from '../../core/present/compare-text.js';
import { compareExecutions } from '../../core/present/compare.js';
import { valueHistory, type ValueHistory, type Writer } from '../../core/present/writers.js';
import { findExecution } from '../../core/storage/lookups.js';
import type { Traces } from '../../core/workspace/traces.js';

async function sourceOf({ locator }: Traces, row: RowRef): Promise<string | undefined> {
  const located = await locator.locate({ row });
  return 'label' in located ? located.label : undefined;
}

export function executionNamed({ store }: Traces, id: string): Summary {
  const summary = findExecution(store, id);
  if (!summary) throw new Error('No execution has that id or correlation id. Find one with search_executions.');
  return summary;
}

async function writerLines(traces: Traces, writers: Writer[]): Promise<string[]> {
  const lines: string[] = [];
  for (const { authors, before, after, inPlace, origin } of writers) {
    const [was, now] = [before, after].map((value) =>
      value === undefined ? 'absent' : clip(readableJson(decode(value)), 400),
    );
    const names = await Promise.all(
      authors.map(async ({ name, row }) => joined([name, row && (await sourceOf(traces, row))], '  ')),
    );
    const who = `${names.length > 1 ? 'one of: ' : ''}${eitherOf(names)}`;
    lines.push(joined([who, `${was} → ${now}`, inPlace && '(in place)'], '  '));
    if (!origin) continue;
    lines.push(`  The same value is at ${origin.path} of the child flow ${origin.flow}:`);
    for (const line of await writerLines(traces, origin.writers)) lines.push(`  ${line}`);
  }
  return lines;
}

export async function stateHistory(traces: Traces, id: string, given: string): Promise<string[]> {
  const historyAt = (path: string): ValueHistory => valueHistory(traces, executionNamed(traces, id).id, path);
  const inState = historyAt(/^state($|[.[])/.test(given) ? given : `state${given.startsWith('[') ? '' : '.'}${given}`);
  const { writers, notes } = !inState.writers.length && /^input($|[.[])/.test(given) ? historyAt(given) : inState;
  return [...(await writerLines(traces, writers)), ...notes.map(({ text }) => text)];
}

export async function compare(traces: Traces, id: string, other: string | undefined): Promise<string[]> {
  const comparison = compareExecutions(
    traces,
    executionNamed(traces, id).id,
    other && executionNamed(traces, other).id,
  )!;
  const step = comparison.steps[comparison.verdict.step ?? -1];
  const source = step && (await sourceOf(traces, (step.b ?? step.a)!.row));
  return [...comparisonLines(comparison), ...(source ? [`${step.name} is at ${source}`] : [])];
}
