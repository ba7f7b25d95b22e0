// What needs the user: the failures and warnings of every flow, by cause.
import { WARNING_TITLES } from '../model/warning-kinds.js';
import type { Flow } from '../workspace/flow-directory.js';
import type { Traces } from '../workspace/traces.js';
import { failureGroups } from './catalog.js';
import { warningGroups } from './usual-calls.js';

/** A cause that has not been seen for this long, while other executions went on, is taken to be over. */
const RECENT_MS = 24 * 3600_000;
const MOST_CAUSES = 100;

export interface Cause {
  isFailure: boolean;
  flow: string;
  step?: string;
  text: string;
  count: number;
  firstSeen: number;
  lastSeen: number;
  /** The newest execution that had it. */
  execution: string;
}

const asSentence = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

const causesByFlow = new WeakMap<Flow, Cause[]>();

function causesIn({ directory }: Traces, flow: Flow): Cause[] {
  const known = causesByFlow.get(flow);
  if (known) return known;
  const counted = directory.counted(flow);
  const failures = failureGroups(counted).filter(({ isRejection }) => !isRejection);
  const causes = [
    ...failures.map((group) => ({ ...group, isFailure: true, text: group.cause })),
    ...warningGroups(counted).map((group) => ({
      ...group,
      isFailure: false,
      text: asSentence(WARNING_TITLES[group.kind]),
    })),
  ].map((cause) => ({ ...cause, flow: flow.name }));
  causesByFlow.set(flow, causes);
  return causes;
}

/** Failures come before warnings, and the most frequent first. */
export function causesOf(traces: Traces, flowKey?: string): Cause[] {
  const flows = traces.directory.all().filter(({ key }) => flowKey === undefined || key === flowKey);
  const newest = flows.reduce((latest, { executions }) => Math.max(latest, executions.at(-1)?.ranAt ?? 0), 0);
  const ranAt = ({ execution }: Cause): number => traces.store.summary(execution)?.ranAt ?? 0;
  const recent = flows.flatMap((flow) => causesIn(traces, flow)).filter((cause) => ranAt(cause) > newest - RECENT_MS);
  // An error that a child flow passed up to its parent is one cause, and the parent's timeline shows both.
  const failed = new Set(recent.map(({ execution, text, count }) => JSON.stringify([execution, text, count])));
  const isPassedUp = ({ execution, text, count, isFailure }: Cause): boolean =>
    isFailure && failed.has(JSON.stringify([traces.store.summary(execution)?.parentId, text, count]));
  return recent
    .filter((cause) => !isPassedUp(cause))
    .sort((a, b) => Number(b.isFailure) - Number(a.isFailure) || b.count - a.count || b.firstSeen - a.firstSeen)
    .slice(0, MOST_CAUSES);
}
