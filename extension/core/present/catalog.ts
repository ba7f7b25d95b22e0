import { joined, withoutColours } from '../../../observer/src/protocol/display.js';
import { inBlocks } from '../model/blocks.js';
import { stepStats, type StepReport } from '../model/stats.js';
import { durationOf } from '../model/status.js';
import { briefOf, isRejected, type ExecutionBrief, type Summary } from '../model/summary.js';
import type { FlowBrief } from '../workspace/flow-directory.js';
import type { Traces } from '../workspace/traces.js';
import { listed, type ListedExecution } from './execution-list.js';
import { usualCalls, warningGroups, type UsualCall, type WarningGroup } from './usual-calls.js';

/** As many as the latency plot draws. */
const PLOTTED = 300;
const LATEST_OF_FLOW = 20;
const MOST_GROUPS = 50;

export interface FlowReport {
  flow: FlowBrief;
  steps: StepReport[];
  failures: FailureGroup[];
  warnings: WarningGroup[];
  calls: UsualCall[];
  /** The newest executions that count in the figures and have a duration, oldest first. */
  plotted: ExecutionBrief[];
  /** The newest executions of every kind, newest first. */
  latest: ListedExecution[];
}

export interface FailureGroup {
  step?: string;
  cause: string;
  isRejection: boolean;
  count: number;
  firstSeen: number;
  lastSeen: number;
  /** The newest of them. */
  execution: string;
}

const PARTICULARS = /(\b(?:http|status(?: code)?):? [1-5]\d\d\b)|[\w.-]*\d[\w.-]*|\S+@\S+/gi;

/** Words with digits in them are ids and amounts, and do not make another cause. An HTTP status does. */
const withoutParticulars = (text: string): string => text.replace(PARTICULARS, (_, status?: string) => status ?? '…');

/** Adds a later group to any earlier one of its key. Its cause keeps only what is true of them all. */
function addGroup(groups: Map<string, FailureGroup>, key: string, later: FailureGroup): void {
  const { count = 0, firstSeen = later.firstSeen, cause = later.cause } = groups.get(key) ?? {};
  groups.set(key, {
    ...later,
    cause: cause === later.cause ? cause : withoutParticulars(later.cause),
    count: count + later.count,
    firstSeen,
  });
}

const groupsInBlocks = inBlocks((executions) => {
  const groups = new Map<string, FailureGroup>();
  for (const summary of executions) {
    const { failure, startedAt, id } = summary;
    if (!failure) continue;
    const { step, name, message } = failure;
    addGroup(groups, `${step}\0${name}\0${withoutParticulars(message)}`, {
      step,
      cause: joined([name, withoutColours(message)], ': '),
      isRejection: isRejected(summary),
      count: 1,
      firstSeen: startedAt,
      lastSeen: startedAt,
      execution: id,
    });
  }
  return groups;
});

/** By step and cause, most frequent first. */
export function failureGroups(executions: readonly Summary[]): FailureGroup[] {
  const groups = new Map<string, FailureGroup>();
  for (const block of groupsInBlocks(executions).reverse())
    for (const [key, group] of block) addGroup(groups, key, group);
  return [...groups.values()]
    .sort((a, b) => Number(a.isRejection) - Number(b.isRejection) || b.count - a.count)
    .slice(0, MOST_GROUPS);
}

export function flowReport(traces: Traces, flowKey: string): FlowReport | undefined {
  const { directory, store } = traces;
  const flow = directory.get(flowKey);
  if (!flow) return undefined;
  const written = flow.definition?.steps.map((step) => step.label) ?? [];
  const counted = directory.counted(flow);
  return {
    flow: directory.brief(flow),
    steps: stepStats(counted, written),
    failures: failureGroups(counted),
    warnings: warningGroups(counted),
    calls: usualCalls(store, counted),
    plotted: counted
      .slice(-PLOTTED)
      .filter((summary) => durationOf(summary) !== undefined)
      .map(briefOf),
    latest: flow.executions
      .slice(-LATEST_OF_FLOW)
      .reverse()
      .map((summary) => listed(traces, summary)),
  };
}
