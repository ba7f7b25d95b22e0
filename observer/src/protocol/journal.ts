// What an execution asked of its dependencies, the clock and randomness, so that a replay can answer in their place.
// `V` is a recorded value, or the real one in a generated test. docs/protocol.md describes the paths.
import type { Value } from './values.js';

/** One of these fields says what came back. With none, nothing has yet. */
export interface Answer<V = Value> {
  value?: V;
  error?: V;
  /** An object that is no data, such as a client or a query builder. What is asked of it has paths that start with this. */
  handle?: string;
  /** The position of the argument that came back. */
  argument?: number;
  /** What its callback returned or threw came back, as from a transaction. */
  fromCallback?: boolean;
  isFunction?: boolean;
  /** The value's properties that are not enumerable, and so are not in it. */
  unlisted?: string[];
}

/** A property is noted when it is first read, and again whenever it has another value. */
export interface DependencyRead<V = Value> extends Answer<V> {
  step: string;
  read: string;
  /** How often the step had read it before. */
  nth?: number;
  isLogger?: boolean;
}

/** A dependency called one of the functions that it was given. */
export interface Callback<V = Value> {
  /** Where the function is among the arguments, as in `0` or `0.where`. */
  at: string;
  /** Absent if it was called before the call returned. */
  time?: number;
  args: Answer<V>[];
  returned?: V;
  returnedAt?: number;
}

/** Times are in milliseconds since the execution started. */
export interface DependencyCall<V = Value> extends Answer<V> {
  step: string;
  call: string;
  args: V;
  start: number;
  end?: number;
  /** It returned a promise, and the answer is how that settled. */
  isAsync?: boolean;
  callbacks?: Callback<V>[];
  /** Why a replay cannot stand in for it. */
  unfollowed?: 'listener' | 'changed its arguments' | 'too many callbacks';
}

export type NoiseKind = 'clock' | 'stopwatch' | 'random' | 'uuid';

/** The readings of one source by one reader, which is `app` or a package's name. `null` is for one that made a secret. */
export interface Noise {
  step: string;
  kind: NoiseKind;
  reader: string;
  values: (number | string | null)[];
}

export interface Journal<V = Value> {
  reads: DependencyRead<V>[];
  calls: DependencyCall<V>[];
  noise: Noise[];
  /** `meta.startedAt`, in epoch milliseconds. */
  startedAt?: number;
  timeZone?: string;
  /** The variables that were set, each as its name and, unless it is a secret, `=` and a short digest of its value. */
  variables?: string;
  /** `borrowed`: the flow that ran this one made its dependencies, and has their use in its own journal. */
  deps?: 'borrowed' | 'none';
  /** A dependency ran this execution, so a replay of its parent does not. */
  isBehindDeps?: boolean;
  /** The step in which the journal grew past its limit. */
  cutIn?: string;
}

/** What stands for a step's name after the last step, when `map()` runs. */
export const MAP_STEP = 'map()';

export const ROOT_PATH = 'deps';
/** Stand for a property in the path of `Object.keys`, and in that of what a handle was when it went into the state. */
export const KEYS = '[keys]';
export const AS_DATA = '[as data]';

export const pathOfTest = (path: string, key: string): string => `${path}[has ${key}]`;
