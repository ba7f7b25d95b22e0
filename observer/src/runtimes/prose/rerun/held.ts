// What a process keeps so that its executions can be run again, and the bounds on it.
import type { AsyncResource } from 'node:async_hooks';
import { variables } from '../../../shared/environment.js';
import type { BuiltFlow, ExecuteOptions } from '../flow.js';
import { Kept } from './kept.js';
import { MemoryGuard } from './memory-guard.js';

/** What a flow was executed with, apart from its input. */
export interface FlowCall {
  flow: BuiltFlow;
  deps: unknown;
  options: ExecuteOptions | undefined;
  context?: AsyncResource;
}

/** The app's own values, which a recording has only redacted and cut. */
export interface Originals {
  input: unknown;
  /** The state object that each step started with. */
  states: Map<string, object>;
}

export interface HeldExecution {
  call: FlowCall;
  originals: Originals | undefined;
  size: number;
}

interface LastCall {
  deps: Kept<unknown>;
  options: Kept<ExecuteOptions | undefined>;
  context: AsyncResource | undefined;
}

const MOST_EXECUTIONS = 100;
const MOST_EXECUTIONS_WHILE_MEASURING = 1;
/** Of the values in each group, as near as their recordings tell. */
const MOST_CHARACTERS = 8 * 2 ** 20;
const MOST_FLOWS = 500;
const MOST_BUILDS_A_NAME = 4;
export const MOST_STATES = 200;

/** Each kind is kept apart, so that neither a busy app's successes nor many reruns push a failure out. */
const groups = {
  success: { executions: new Map<string, HeldExecution>(), size: 0 },
  failure: { executions: new Map<string, HeldExecution>(), size: 0 },
  rerun: { executions: new Map<string, HeldExecution>(), size: 0 },
};
/** Newest first, by name. */
const builds = new Map<string, Kept<BuiltFlow>[]>();
/** By the flow's name and file. */
const lastCalls = new Map<string, LastCall>();
const guard = new MemoryGuard(release);

export const mayRerun = (): boolean => variables().NODE_ENV !== 'production';

const keyOf = ({ shape }: BuiltFlow): string => `${shape.name}\0${shape.site?.file}`;

export const heldExecution = (id: string): HeldExecution | undefined =>
  Object.values(groups)
    .find(({ executions }) => executions.has(id))
    ?.executions.get(id);

export const buildsNamed = (name: string): BuiltFlow[] =>
  builds.get(name)?.flatMap((kept) => kept.get()?.value ?? []) ?? [];

export function lastCallOf(flow: BuiltFlow): FlowCall | undefined {
  const last = lastCalls.get(keyOf(flow));
  const deps = last?.deps.get();
  return last && deps && { flow, deps: deps.value, options: last.options.get()?.value, context: last.context };
}

function setNewest<T>(map: Map<string, T>, key: string, value: T): void {
  guard.start();
  map.set(key, value);
  if (map.size <= MOST_FLOWS) return;
  const [oldest = ''] = map.keys();
  map.delete(oldest);
}

export function noteBuild(name: string, flow: BuiltFlow): void {
  const kept = new Kept(flow);
  if (guard.isMeasuring) kept.loosen();
  setNewest(builds, name, [kept, ...(builds.get(name) ?? []).slice(0, MOST_BUILDS_A_NAME - 1)]);
}

export function noteLastCall({ flow, deps, options, context }: FlowCall): void {
  const last = { deps: new Kept(deps), options: new Kept(options), context };
  if (guard.isMeasuring) loosen(last);
  setNewest(lastCalls, keyOf(flow), last);
}

export function hold(id: string, call: FlowCall, originals: Originals, size: number, kind: keyof typeof groups): void {
  const group = groups[kind];
  // One that is too large keeps only its dependencies.
  const held = size > MOST_CHARACTERS ? { call, originals: undefined, size: 0 } : { call, originals, size };
  const most = guard.isMeasuring ? MOST_EXECUTIONS_WHILE_MEASURING : MOST_EXECUTIONS;
  group.executions.set(id, held);
  group.size += held.size;
  for (const [oldestId, oldest] of group.executions) {
    if (group.executions.size <= most && group.size <= MOST_CHARACTERS) break;
    group.executions.delete(oldestId);
    group.size -= oldest.size;
  }
}

function loosen(last: LastCall): void {
  last.deps.loosen();
  last.options.loosen();
  last.context = undefined;
}

/** Flows and dependencies that the app itself still uses stay within reach. */
function release(): void {
  for (const group of Object.values(groups)) {
    group.executions.clear();
    group.size = 0;
  }
  for (const named of builds.values()) for (const kept of named) kept.loosen();
  for (const last of lastCalls.values()) loosen(last);
}
