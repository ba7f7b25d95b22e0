import type { ExecutionRecord, FlowAggregate, ObserverEvent } from '../../protocol/classic.js';
import { quantile } from '../../shared/quantile.js';

function groupBy<T>(items: readonly T[], nameOf: (item: T) => string): [string, T[]][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(nameOf(item));
    if (group) group.push(item);
    else groups.set(nameOf(item), [item]);
  }
  return [...groups];
}

function latency(items: object[]): { p50: number; p95: number } {
  const sorted = items.flatMap((item) => (item as { durationMs?: number }).durationMs ?? []).sort((a, b) => a - b);
  return { p50: quantile(sorted, 0.5), p95: quantile(sorted, 0.95) };
}

/** Runs, latency and error rate for each flow and step. A flow that left through `breakIf` is a success. */
export function aggregateExecutions(records: readonly ExecutionRecord[]): FlowAggregate[] {
  return groupBy(records, (record) => record.flowName)
    .map(([flowName, runs]) => {
      const stepEvents = runs
        .flatMap((run) => run.events)
        .filter((event): event is ObserverEvent & { stepName: string } => event.type.startsWith('step.'));
      const perStep = groupBy(stepEvents, (event) => event.stepName).map(([stepName, events]) => {
        const count = (type: ObserverEvent['type']): number => events.filter((event) => event.type === type).length;
        const starts = count('step.start');
        return {
          stepName,
          runs: starts,
          ...latency(events.filter(({ type }) => type === 'step.complete')),
          errorRate: starts && count('step.error') / starts,
          retryRate: starts && count('step.retry') / starts,
        };
      });
      const errorRate = runs.filter((run) => run.status === 'failed').length / runs.length;
      return { flowName, runs: runs.length, ...latency(runs), errorRate, perStep };
    })
    .sort((a, b) => b.runs - a.runs || a.flowName.localeCompare(b.flowName));
}
