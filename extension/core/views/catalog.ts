import type { ExecutionBrief, FlowReport } from '../api/types.js';
import { stepStats } from '../executions/stats.js';
import { briefOf } from '../executions/summary.js';
import type { Traces } from '../traces.js';

/** As many as the latency plot draws. */
const PLOTTED = 300;
const LATEST = 30;

export function flowReport({ directory }: Traces, flowKey: string): FlowReport | undefined {
  const flow = directory.get(flowKey);
  if (!flow) return undefined;
  const written = flow.definition?.steps.map((step) => step.label) ?? [];
  return {
    flow: directory.brief(flow),
    steps: stepStats(flow.executions, written),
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
