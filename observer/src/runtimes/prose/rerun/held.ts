// What a process keeps so that its executions can be run again, and the bounds on it.
import type { AsyncResource } from 'node:async_hooks';
import type { Recorder } from '../../../recording/recorder.js';
import { shared } from '../../../recording/registry.js';
import type { Chain } from '../builder.js';
import type { ExecuteOptions, FlowShape } from '../execution.js';

export interface Built {
  chain: Chain;
  shape(): FlowShape;
  recorder(): Recorder;
}

/** What a flow was executed with, apart from its input. */
export interface Setting {
  flow: Built;
  deps: unknown;
  options: ExecuteOptions;
  context?: AsyncResource;
}

export interface Held {
  setting: Setting;
  input: unknown;
  /** The state object that each step started with. */
  states: Map<string, object>;
  size: number;
}

const MOST_EXECUTIONS = 100;
/** Characters of the held executions' values, as near as their recordings tell. */
const MOST_SIZE = 32e6;
const MOST_FLOWS = 2000;
const MOST_BUILDS = 8;
export const MOST_STATES = 200;

/** Failures are kept apart, so that a busy app's successes do not push them out. */
const shelves = [0, 1].map(() => ({ executions: new Map<string, Held>(), size: 0 }));
/** Newest first, by name. */
export const builds = new Map<string, Built[]>();
/** By the flow's name and file. */
export const lastSettings = new Map<string, Setting>();

export const mayRerun = (): boolean => shared.channel !== undefined && process.env.NODE_ENV !== 'production';
export const settingKey = ({ name, file }: FlowShape): string => `${name}\0${file}`;
export const heldExecution = (id: string): Held | undefined =>
  shelves[0]!.executions.get(id) ?? shelves[1]!.executions.get(id);

export function keepBounded<T>(map: Map<string, T>, key: string, value: T): void {
  if (map.set(key, value).size > MOST_FLOWS) map.delete(map.keys().next().value!);
}

export const noteBuild = (name: string, flow: Built): void =>
  keepBounded(builds, name, [flow, ...(builds.get(name) ?? []).slice(0, MOST_BUILDS - 1)]);

export function hold(id: string, held: Held, hasFailed: boolean): void {
  const shelf = shelves[Number(hasFailed)]!;
  const { executions } = shelf;
  // One that is too large keeps only its dependencies.
  if (held.size > MOST_SIZE) held = { setting: held.setting, input: undefined, states: new Map(), size: 0 };
  executions.set(id, held);
  shelf.size += held.size;
  for (const [oldest, { size }] of executions) {
    if (executions.size <= MOST_EXECUTIONS && shelf.size <= MOST_SIZE) break;
    executions.delete(oldest);
    shelf.size -= size;
  }
}
