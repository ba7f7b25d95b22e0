// Stands in front of the clock and the sources of randomness, for the journal, a replay and a generated test alike.
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { performance } from 'node:perf_hooks';
import type { NoiseKind } from '../protocol/journal.js';

type Callable = (...args: never[]) => unknown;

/** Gives the reading. `above` is the function that the reader called. */
export type ReadNoise = (kind: NoiseKind, above: Callable, real: () => number | string) => number | string;

/** These read the clock for timeouts and logs of their own, which differ with the state of a pool. */
const PLUMBING =
  /^(?:@celom\/prose|prose-observer|prose-console|pg|pg-pool|tarn|knex|mysql2|ioredis|pino|ws|debug|@opentelemetry\/.*)$/;
const PACKAGE = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)/;

const readers = new Map<string, string | undefined>();
const firstFile = (_error: unknown, frames: NodeJS.CallSite[]): string =>
  frames.map((frame) => frame.getFileName()).find(Boolean) ?? '';

/** Who called `above`: `app`, or a package by its name. Nothing, for Node, a driver or this code. */
export function readerOf(above: Callable): string | undefined {
  const hooks = Error as { prepareStackTrace?: unknown; stackTraceLimit: number };
  const { stackTraceLimit, prepareStackTrace } = hooks;
  const holder = { stack: '' };
  let file: string;
  try {
    // The first frame may be a built-in's, such as `Array.from`.
    hooks.stackTraceLimit = 2;
    hooks.prepareStackTrace = firstFile;
    Error.captureStackTrace(holder, above);
    file = holder.stack;
  } finally {
    Object.assign(hooks, { stackTraceLimit, prepareStackTrace });
  }
  if (!readers.has(file)) {
    const name = PACKAGE.exec(file)?.[1]?.replace('\\', '/') ?? 'app';
    const isOurs =
      /^(?:node|ext):|[\\/](?:observer[\\/]dist|dist[\\/]preload|preload[\\/]\w{12})[\\/]/.test(file) ||
      file === __filename;
    readers.set(file, isOurs || PLUMBING.test(name) ? undefined : name);
  }
  return readers.get(file);
}

/** Returns the function that undoes it. */
export function interceptNoise(read: ReadNoise): () => void {
  const undo: (() => void)[] = [];
  const replace = (owner: object, key: string, value: unknown): void => {
    const original: unknown = Reflect.get(owner, key);
    const isOwn = Object.hasOwn(owner, key);
    const enumerable = Object.prototype.propertyIsEnumerable.call(owner, key);
    Reflect.defineProperty(owner, key, { value, enumerable, writable: true, configurable: true });
    undo.push(() => (isOwn ? Reflect.set(owner, key, original) : Reflect.deleteProperty(owner, key)));
  };
  const intercept = (owner: object, key: string, kind: NoiseKind): void => {
    const apply = (real: Callable, self: unknown, args: unknown[]): unknown =>
      read(kind, apply, () => Reflect.apply(real, self, args) as number | string);
    replace(owner, key, new Proxy(Reflect.get(owner, key) as Callable, { apply }));
  };

  const RealDate = Date;
  const realNow = RealDate.now.bind(RealDate);
  const construct = (_target: unknown, args: unknown[], newTarget: Callable): object =>
    Reflect.construct(
      RealDate,
      args.length ? args : [read('clock', construct, realNow)],
      newTarget === WatchedDate ? RealDate : newTarget,
    ) as object;
  const apply = (): string => new RealDate(read('clock', apply, realNow)).toString();
  const WatchedDate: DateConstructor = new Proxy<DateConstructor>(RealDate, { construct, apply });
  intercept(RealDate, 'now', 'clock');
  replace(globalThis, 'Date', WatchedDate);
  replace(RealDate.prototype, 'constructor', WatchedDate);
  intercept(performance, 'now', 'stopwatch');
  intercept(Math, 'random', 'random');
  intercept(crypto, 'randomUUID', 'uuid');
  intercept(Object.getPrototypeOf(crypto.webcrypto) as object, 'randomUUID', 'uuid');
  syncBuiltinESMExports();
  return () => {
    for (const each of undo.reverse()) each();
    syncBuiltinESMExports();
  };
}
