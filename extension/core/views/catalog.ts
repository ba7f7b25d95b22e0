import type { ExecutionBrief, FailureGroup, FlowReport } from '../api/types.js';
import { stepStats } from '../executions/stats.js';
import { briefOf, isRejected, type Summary } from '../executions/summary.js';
import type { Traces } from '../traces.js';
import { joined } from './written.js';

/** As many as the latency plot draws. */
const PLOTTED = 300;
const LATEST = 30;
const MOST_GROUPS = 50;

/** By step and cause, most frequent first. Words with digits in them are ids and amounts, and do not make another cause. */
function failureGroups(executions: readonly Summary[]): FailureGroup[] {
  const groups = new Map<string, FailureGroup>();
  for (const summary of executions) {
    const { failure, startedAt, id } = summary;
    if (!failure) continue;
    const key = `${failure.step}\0${failure.name}\0${failure.message.replace(/[\w.-]*\d[\w.-]*|\S+@\S+/g, '#')}`;
    const { count = 0, firstSeen = startedAt } = groups.get(key) ?? {};
    const cause = joined([failure.name, failure.message], ': ');
    groups.set(key, {
      step: failure.step,
      cause,
      isRejection: isRejected(summary),
      count: count + 1,
      firstSeen,
      lastSeen: startedAt,
      execution: id,
    });
  }
  return [...groups.values()]
    .sort((a, b) => Number(a.isRejection) - Number(b.isRejection) || b.count - a.count)
    .slice(0, MOST_GROUPS);
}

export function flowReport({ directory }: Traces, flowKey: string): FlowReport | undefined {
  const flow = directory.get(flowKey);
  if (!flow) return undefined;
  const written = flow.definition?.steps.map((step) => step.label) ?? [];
  return {
    flow: directory.brief(flow),
    steps: stepStats(directory.counted(flow), written),
    failures: failureGroups(directory.counted(flow)),
    latest: flow.executions.slice(-PLOTTED).reverse().map(briefOf),
  };
}

/** The newest executions of any flow, newest first. */
export function latestExecutions({ store }: Traces): ExecutionBrief[] {
  const newest = [...store.flows().values()].flatMap((executions) => executions.slice(-LATEST));
  return newest
    .sort((a, b) => b.startedAt - a.startedAt)
    .slice(0, LATEST)
    .map(briefOf);
}
