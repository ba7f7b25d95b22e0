// How each test runner says which test is running, and how that test ends. None has a public way, short of a plugin
// that the user would have to add. So their objects are read, and no function of theirs is wrapped, which keeps our
// frames out of the stacks that they print.
import { AsyncResource } from 'node:async_hooks';
import { createRequire } from 'node:module';
import { quietly } from '../shared/quietly.js';
import { bySymbolName } from '../values/reflect.js';

export interface RunningTest {
  /** The runner's own object. Absent in a hook, and among concurrent tests, where the test cannot be told. */
  test?: object;
  names: string[];
  file: string | undefined;
  /** Tells of its outcome. */
  onEnd(listener: (passed: boolean) => void): void;
}

export type FindTest = () => RunningTest | undefined;

/** Tells of each assignment to a field. */
function whenSet(object: object, key: string, listener: (value: unknown) => void): void {
  let value: unknown = Reflect.get(object, key);
  const set = (assigned: unknown): void => {
    value = assigned;
    quietly(() => listener(assigned));
  };
  Object.defineProperty(object, key, { get: () => value, set, enumerable: key in object, configurable: true });
}

/** Tells of each object whose method is about to be called. */
function whenCalled<Self>(prototype: object, key: string, listener: (self: Self) => void): void {
  const method: unknown = Reflect.get(prototype, key);
  Object.defineProperty(prototype, key, {
    get(this: Self): unknown {
      quietly(() => listener(this));
      return method;
    },
    set(this: object, value: unknown): void {
      Object.defineProperty(this, key, { value, writable: true, configurable: true });
    },
    configurable: true,
  });
}

function lineage<Node>(node: Node | undefined, parentOf: (node: Node) => Node | undefined | null): Node[] {
  return node ? [...lineage(parentOf(node) ?? undefined, parentOf), node] : [];
}

const onlyFile = (file: string | undefined): RunningTest => ({ names: [], file, onEnd: () => {} });

interface VitestTask {
  type: string;
  name: string;
  concurrent?: boolean;
  fails?: boolean;
  suite?: VitestTask;
  filepath?: string;
  result?: { state: string; pending?: boolean };
  context: { onTestFinished(listener: () => void): void };
}

export const vitest =
  (global: object): FindTest =>
  () => {
    const { current: task, filepath } =
      (global as { __vitest_worker__?: { current?: VitestTask; filepath?: string } }).__vitest_worker__ ?? {};
    if (task?.type !== 'test' || task.concurrent) return onlyFile(filepath);
    return {
      test: task,
      names: lineage(task, ({ suite }) => suite).flatMap((each) => (each.filepath ? [] : each.name)),
      file: filepath,
      onEnd: (listener) =>
        task.context.onTestFinished(() => {
          const { state, pending } = task.result ?? {};
          if (state !== 'skip' && !pending) listener((state === 'fail') === Boolean(task.fails));
        }),
    };
  };

interface JestTest {
  name: string;
  parent?: JestTest;
  concurrent?: boolean;
  errors: unknown[];
}

export const jest =
  (global: object): FindTest =>
  () => {
    const { currentlyRunningTest: test } = (bySymbolName(global, 'JEST_STATE_SYMBOL') ?? {}) as {
      currentlyRunningTest?: JestTest;
    };
    const { state } = (bySymbolName(global, '$$jest-matchers-object') ?? {}) as { state?: { testPath?: string } };
    if (!test || test.concurrent) return onlyFile(state?.testPath);
    return {
      test,
      names: lineage(test, ({ parent }) => parent)
        .slice(1)
        .map(({ name }) => name),
      file: state?.testPath,
      onEnd: (listener) => whenSet(test, 'status', (status) => status === 'done' && listener(!test.errors.length)),
    };
  };

interface MochaRunnable {
  type: string;
  file?: string;
  titlePath(): string[];
}

export function mocha(script: string): FindTest {
  const exports = createRequire(script)('mocha') as {
    Runnable?: { prototype: object };
    default?: { Runnable: { prototype: object } };
  };
  let current: MochaRunnable | undefined;
  whenCalled<MochaRunnable>(
    (exports.Runnable ?? exports.default!.Runnable).prototype,
    'run',
    (runnable) => (current = runnable),
  );
  return () => {
    const test = current;
    if (test?.type !== 'test') return test && onlyFile(test.file);
    const onEnd: RunningTest['onEnd'] = (listener) =>
      whenSet(test, 'state', (state) => state && state !== 'pending' && listener(state !== 'failed'));
    return { test, names: test.titlePath(), file: test.file, onEnd };
  };
}

interface NodeTest {
  name: string;
  parent: NodeTest | null;
  endTime: bigint | null;
}

/** Each test is an `AsyncResource`, which runs its function by `runInAsyncScope`. */
export function nodeTest(file: string | undefined): FindTest {
  let started: NodeTest[] = [];
  const running = (): NodeTest[] => (started = started.filter(({ endTime }) => !endTime));
  whenCalled<NodeTest>(AsyncResource.prototype, 'runInAsyncScope', (resource) => {
    if (resource.constructor.name === 'Test' && resource.parent && !running().includes(resource))
      started.push(resource);
  });
  return () => {
    const test = running().at(-1);
    const path = lineage(test, ({ parent }) => parent).slice(1);
    if (!test || !started.every((each) => path.includes(each))) return onlyFile(file);
    const onEnd: RunningTest['onEnd'] = (listener) => whenSet(test, 'passed', (passed) => listener(Boolean(passed)));
    return { test, names: path.map(({ name }) => name), file, onEnd };
  };
}
