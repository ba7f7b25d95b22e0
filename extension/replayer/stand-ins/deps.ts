// What a flow gets in place of its dependencies: objects that do what the journal says the real ones did.
import { types } from 'node:util';
import { withMembers } from '../../../observer/src/journal/members.js';
import { pathOfMember } from '../../../observer/src/journal/paths.js';
import {
  KEYS,
  pathOfTest,
  type Answer,
  type Callback,
  type DependencyCall,
  type DependencyRead,
  type Journal,
} from '../../../observer/src/protocol/journal.js';

type Callable = (...args: unknown[]) => unknown;

/** Where the answers come from. `V` is a recorded value in a replay, and a real one in a generated test. */
export interface Script<V> {
  read(path: string): DependencyRead<V> | undefined;
  /** Whether the recording has a use of this object, and whether that is a call of it. */
  knows(path: string): 'object' | 'function' | undefined;
  /** The code reads something of which the recording says nothing. */
  readUnknown(path: string): void;
  /** Throws if the recording has no such call. */
  call(path: string, args: unknown[]): DependencyCall<V>;
  revive(value: V, answer: Answer<V>, path: string): unknown;
  /** Resolves when this much of the call's time has passed. `until` is the time in the recording. */
  wait(call: DependencyCall<V>, ms: number, until: number): Promise<void>;
  returned(call: DependencyCall<V>, callback: Callback<V>, outcome: unknown): void;
  /** The code asks for the class of an object, which no stand-in has. */
  askClass(path: string, above: Callable): void;
}

interface Outcome {
  hasThrown: boolean;
  value: unknown;
}

const paths = new WeakMap<object, string>();

export const pathOfStandIn = (value: unknown): string | undefined => paths.get(value as object);

export const nameStandIn = (standIn: object, path: string): void => void paths.set(standIn, path);

/** What is logged is no part of an outcome, so a logger takes everything and compares nothing. */
export const SILENT_LOGGER: object = new Proxy(
  {},
  {
    get: (_target, key) =>
      key === 'then' || typeof key === 'symbol' ? undefined : () => (key === 'child' ? SILENT_LOGGER : undefined),
  },
);

export const looksLikeLogger = (key: string | symbol): boolean =>
  typeof key === 'string' && /^_?log(?:ger|ging)?$|Logger$/.test(key);

/** An object that was used is not in a journal by itself, since the paths of its uses show it. */
export function kindsOfPaths<V>({
  reads,
  calls,
}: Pick<Journal<V>, 'reads' | 'calls'>): Map<string, 'object' | 'function'> {
  const kinds = new Map<string, 'object' | 'function'>();
  for (const path of new Set([...reads.map(({ read }) => read), ...calls.map(({ call }) => call)]))
    for (const { index } of path.matchAll(/[.[]/g)) kinds.set(path.slice(0, index), 'object');
  for (const { call } of calls) kinds.set(call.replace(/\.new$/, ''), 'function');
  return kinds;
}

function outcomeOf(work: () => unknown): Outcome {
  try {
    return { hasThrown: false, value: work() };
  } catch (error) {
    return { hasThrown: true, value: error };
  }
}

const settled = (outcome: Outcome): Outcome | Promise<Outcome> =>
  types.isPromise(outcome.value)
    ? outcome.value.then(
        (value) => ({ hasThrown: false, value }),
        (value: unknown) => ({ hasThrown: true, value }),
      )
    : outcome;

export class StandIns<V> {
  private readonly known = new Map<string, object>();

  constructor(private readonly script: Script<V>) {}

  at(path: string, isFunction?: boolean): object {
    let standIn = this.known.get(path);
    if (standIn) return standIn;
    const { script } = this;
    const keys = (): string[] => (this.read(path + KEYS) as string[] | undefined) ?? [];
    const getPrototypeOf = (target: object): object | null => (
      script.askClass(path, getPrototypeOf as Callable),
      Reflect.getPrototypeOf(target)
    );
    // A bound function can be called and constructed, and has no property that a Proxy must report as it is.
    standIn = new Proxy(isFunction ? function () {}.bind(null) : {}, {
      get: (target, key) => this.member(path, key, target),
      has: (_target, key) => typeof key === 'string' && Boolean(this.read(pathOfTest(path, key))),
      ownKeys: keys,
      getOwnPropertyDescriptor: (_target, key) =>
        typeof key === 'string' && script.read(path + KEYS) && keys().includes(key)
          ? { enumerable: true, configurable: true, writable: true }
          : undefined,
      getPrototypeOf,
      set: (_target, key, value) => (this.call(`${path}.${String(key)}=`, [value]), true),
      deleteProperty: (_target, key) => (this.call(`${path}.${String(key)} deleted`, []), true),
      apply: (_target, _self, args: unknown[]) => this.call(path, args),
      construct: (_target, args: unknown[]) => this.call(`${path}.new`, args) as object,
    });
    this.known.set(path, standIn);
    paths.set(standIn, path);
    return standIn;
  }

  private member(parent: string, key: string | symbol, target: object): unknown {
    const { script } = this;
    const path = pathOfMember(parent, key);
    if (!path) return key === 'constructor' ? target.constructor : undefined;
    const entry = script.read(path);
    if (entry) return entry.isLogger ? SILENT_LOGGER : this.valueOf(entry, path);
    const kind = script.knows(path);
    if (kind) return this.at(path, kind === 'function');
    if (key === 'then') return undefined;
    if (looksLikeLogger(key)) return SILENT_LOGGER;
    script.readUnknown(path);
    return this.at(path, true);
  }

  private read(path: string): unknown {
    const entry = this.script.read(path);
    if (!entry) this.script.readUnknown(path);
    return entry && this.valueOf(entry, path);
  }

  private valueOf(answer: Answer<V>, path: string): unknown {
    if (answer.handle !== undefined) return this.at(answer.handle, answer.isFunction);
    return answer.value === undefined ? undefined : this.script.revive(answer.value, answer, path);
  }

  private call(path: string, args: unknown[]): unknown {
    const { script } = this;
    const call = script.call(path, args);
    const { callbacks = [], end } = call;
    const functions = new Map<string, Callable>();
    if (callbacks.length) withMembers(args, (member, at) => (functions.set(at, member as Callable), member));

    let latest: Outcome | undefined;
    const running: { returnedAt: number; over: Promise<unknown> }[] = [];
    const invoke = (callback: Callback<V>): void => {
      const given = callback.args.map((answer) => this.valueOf(answer, `the answer of ${path}`));
      const note = (outcome: Outcome): void => script.returned(call, callback, (latest = outcome).value);
      const outcome = settled(outcomeOf(() => functions.get(callback.at)?.apply(given[0], given)));
      if (outcome instanceof Promise)
        running.push({ returnedAt: callback.returnedAt ?? Infinity, over: outcome.then(note) });
      else note(outcome);
    };
    const answer = (): unknown => {
      if (call.fromCallback && latest?.hasThrown) throw latest.value;
      if (call.fromCallback) return latest?.value;
      if (call.error !== undefined) throw script.revive(call.error, call, `the error of ${path}`);
      return call.argument === undefined ? this.valueOf(call, `the answer of ${path}`) : args[call.argument];
    };

    // A dependency's own time passes between its callbacks. Theirs passes as they run again.
    let reached = call.start;
    const reach = async (time: number): Promise<void> => {
      for (const { returnedAt, over } of running.filter((each) => each.returnedAt <= time)) {
        await over;
        reached = Math.max(reached, returnedAt);
      }
      await script.wait(call, Math.max(0, time - reached), time);
      reached = time;
    };
    const invokeLater = async (later: Callback<V>[]): Promise<void> => {
      for (const callback of later) {
        await reach(callback.time!);
        invoke(callback);
      }
    };

    callbacks.filter(({ time }) => time === undefined).forEach(invoke);
    const isBeforeEnd = ({ time = -1 }: Callback<V>): boolean => Boolean(call.isAsync) && time <= (end ?? Infinity);
    const later = callbacks.filter(({ time }) => time !== undefined);
    const before = invokeLater(later.filter(isBeforeEnd));
    const ended = call.isAsync
      ? before.then(() => (end === undefined ? new Promise<void>(() => {}) : reach(end)))
      : before;
    const answered = call.isAsync ? ended.then(answer) : undefined;
    void ended.then(() => invokeLater(later.filter((callback) => !isBeforeEnd(callback))));
    return answered ?? answer();
  }
}
