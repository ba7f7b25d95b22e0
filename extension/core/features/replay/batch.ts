// Some executions that are replayed together, and what has come of each so far.
import type { ReplayResult } from '../../model/replay.js';
import type { ExecutionBrief, Summary } from '../../model/summary.js';
import { outermostExecutions } from '../../storage/lookups.js';
import type { Traces } from '../../workspace/traces.js';
import { Search } from '../search/search.js';

export const LATEST_OF_A_FLOW = 200;

/** With none of these, the latest of every flow. */
export interface ReplayTarget {
  execution?: string;
  query?: string;
  flowKeys?: string[];
  /** Every execution that no other ran. */
  isEverything?: boolean;
}

export interface Replayed {
  brief: ExecutionBrief;
  flowKey: string | undefined;
  result: ReplayResult;
  /** It differed in just this way in the replay before. */
  differedBefore?: boolean;
}

export interface Batch {
  target: ReplayTarget;
  title: string;
  state: 'running' | 'done' | 'stopped';
  total: number;
  replayed: Replayed[];
  /** Those whose saving started it. */
  savedFiles?: string[];
  /** Why nothing could be replayed. */
  problem?: string;
}

export function titleOf({ store, directory }: Traces, { execution, query, flowKeys }: ReplayTarget): string {
  const summary = execution === undefined ? undefined : store.summary(execution);
  if (summary) return [summary.flow, summary.callerId].filter(Boolean).join(' ');
  return query ?? flowKeys?.map((key) => directory.get(key)?.name ?? key).join(', ') ?? 'every flow';
}

/** Oldest first. Rejects with a message for the user. */
export async function executionsOf(
  traces: Traces,
  { execution, query, flowKeys, isEverything }: ReplayTarget,
): Promise<Summary[]> {
  const { store, directory } = traces;
  await Promise.all([traces.history?.loaded, traces.index.ready()]);
  if (execution !== undefined) return [store.summary(execution) ?? []].flat();
  const isCase = (summary: Summary): boolean =>
    summary.status !== 'running' && !summary.fromStore && !store.isInRerun(summary);
  if (isEverything) return outermostExecutions(store).filter(isCase);
  if (query !== undefined) {
    const { hits } = await new Search(traces, query).run();
    const ids = new Set(hits.map(({ brief }) => brief.id));
    // A flow that another ran is replayed with it.
    return [...ids]
      .reverse()
      .flatMap((id) => store.summary(id) ?? [])
      .filter((summary) => isCase(summary) && !ids.has(summary.parentId ?? ''));
  }
  const flows = flowKeys?.flatMap((key) => directory.get(key) ?? []) ?? directory.all();
  const isOutermost = ({ parentId }: Summary): boolean =>
    flowKeys !== undefined || parentId === undefined || !store.has(parentId);
  return flows.flatMap(({ executions }) =>
    executions.filter((summary) => isCase(summary) && isOutermost(summary)).slice(-LATEST_OF_A_FLOW),
  );
}
