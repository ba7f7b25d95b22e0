// For the catalog: which calls each step of a flow usually makes, and its warnings.
import { groupCalls, timeSpentIn } from '../model/calls.js';
import { stepDuration, type Execution } from '../model/execution.js';
import type { Summary } from '../model/summary.js';
import type { WarningKey } from '../model/warning-kinds.js';
import type { ExecutionStore } from '../storage/store.js';
import { getOrAdd } from '../support/maps.js';
import { shortName } from './calls.js';

/** Calls are in no summary, so this many of the newest executions are read. */
export const SAMPLED = 20;
const MOST_A_STEP = 5;

interface CallTotals {
  count: number;
  time: number;
  execution: string;
}

export interface UsualCall {
  step: string;
  name: string;
  /** For each run of the step. */
  count: number;
  /** Of the step's time, from 0 to 1. */
  share: number;
  /** The newest execution that made it. */
  execution: string;
}

export interface WarningGroup extends WarningKey {
  count: number;
  firstSeen: number;
  lastSeen: number;
  execution: string;
}

interface StepSample {
  step: string;
  time: number;
  calls: { name: string; count: number; time: number }[];
}

const samples = new WeakMap<Summary, StepSample[]>();

function sampleOf({ steps }: Execution): StepSample[] {
  return steps.flatMap((step) => {
    const time = stepDuration(step);
    const calls = step.attempts.flatMap((attempt) =>
      groupCalls(attempt).map(({ shape, positions }) => {
        const members = positions.map((at) => attempt.calls![at]!);
        return { name: shortName(members[0]?.protocol, shape), count: members.length, time: timeSpentIn(members) };
      }),
    );
    return time === undefined ? [] : [{ step: step.name, time, calls }];
  });
}

export function usualCalls(store: ExecutionStore, executions: readonly Summary[]): UsualCall[] {
  const steps = new Map<string, { runs: number; time: number; calls: Map<string, CallTotals> }>();
  for (const summary of executions.slice(-SAMPLED).filter(({ status }) => status !== 'running')) {
    const execution = samples.has(summary) ? undefined : store.execution(summary.id);
    if (execution) samples.set(summary, sampleOf(execution));
    for (const { step, time, calls } of samples.get(summary) ?? []) {
      const totals = getOrAdd(steps, step, () => ({ runs: 0, time: 0, calls: new Map<string, CallTotals>() }));
      totals.runs++;
      totals.time += time;
      for (const call of calls) {
        const { count = 0, time: spent = 0 } = totals.calls.get(call.name) ?? {};
        totals.calls.set(call.name, { count: count + call.count, time: spent + call.time, execution: summary.id });
      }
    }
  }
  return [...steps].flatMap(([step, { runs, time, calls }]) =>
    [...calls]
      .map(([name, call]) => ({
        step,
        name,
        count: call.count / runs,
        share: time && Math.min(1, call.time / time),
        execution: call.execution,
      }))
      .sort((a, b) => b.share - a.share)
      .slice(0, MOST_A_STEP),
  );
}

/** By step and kind, most frequent first. */
export function warningGroups(executions: readonly Summary[]): WarningGroup[] {
  const groups = new Map<string, WarningGroup>();
  for (const { heeded, startedAt, id } of executions) {
    if (!heeded) continue;
    for (const { kind, step } of heeded) {
      const key = `${kind} ${step}`;
      const { count = 0, firstSeen = startedAt } = groups.get(key) ?? {};
      groups.set(key, { kind, step, count: count + 1, firstSeen, lastSeen: startedAt, execution: id });
    }
  }
  return [...groups.values()].sort((a, b) => b.count - a.count);
}
