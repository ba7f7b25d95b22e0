// A clock that moves only when nothing else can happen, so that waits take no time and timeouts come as they did.
import { AsyncResource } from 'node:async_hooks';
import crypto from 'node:crypto';
import { syncBuiltinESMExports } from 'node:module';
import { performance } from 'node:perf_hooks';
import timers from 'node:timers';
import promisedTimers from 'node:timers/promises';
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { Patches } from '../patches.js';

/** Milliseconds of real time. */
export const realNow: () => number = performance.now.bind(performance);
const realImmediate = setImmediate;
const realTimeout = setTimeout;
export const realSleep = (ms: number): Promise<void> => new Promise((resolve) => realTimeout(resolve, ms));

/** Work that Node does for real, and that the clock must wait for. */
const REAL_WORK = /^(?:Immediate|FSReq|CloseReq)/;

/** Has what the app may use of Node's `Timeout`. */
class Timer {
  at = 0;
  isRefed = true;

  constructor(
    readonly id: number,
    readonly delay: number,
    readonly fire: () => void,
    readonly repeats: boolean,
  ) {}

  ref(): this {
    return Object.assign(this, { isRefed: true });
  }

  unref(): this {
    return Object.assign(this, { isRefed: false });
  }

  hasRef(): boolean {
    return this.isRefed;
  }

  refresh(): this {
    return clock.start(this);
  }

  close(): void {
    clock.cancel(this);
  }

  [Symbol.toPrimitive](): number {
    return this.id;
  }
}

class Clock {
  now = 0;
  /** In the order in which they were set. */
  private readonly timers = new Map<number, Timer>();
  private lastId = 0;
  private realWork = 0;

  /** The work runs in the async context of this moment. */
  after(delay: number, work: () => void, repeats = false): Timer {
    return this.start(new Timer(++this.lastId, delay, AsyncResource.bind(work), repeats));
  }

  start<T extends Timer>(timer: T): T {
    timer.at = this.now + timer.delay;
    this.timers.delete(timer.id);
    this.timers.set(timer.id, timer);
    return timer;
  }

  cancel(timer: unknown): void {
    this.timers.delete(Number(timer));
  }

  clear(): void {
    this.timers.clear();
  }

  /** Keeps the clock still until this promise has settled. */
  waitFor<T>(promise: Promise<T>): Promise<T> {
    this.realWork++;
    return promise.finally(() => this.realWork--);
  }

  /** Resolves once all that can happen without the clock has happened. */
  async settle(isDone: () => boolean): Promise<void> {
    for (;;) {
      await new Promise((resolve) => realImmediate(resolve));
      if (isDone()) return;
      if (this.realWork) await realSleep(1);
      else if (!process.getActiveResourcesInfo().some((kind) => REAL_WORK.test(kind))) return;
    }
  }

  /** Fires the next timer, if there is one up to that time, and says whether there was. */
  advance(until: number = Infinity): boolean {
    let next: Timer | undefined;
    for (const timer of this.timers.values()) if (timer.at <= until && (!next || timer.at < next.at)) next = timer;
    if (!next) return false;
    this.now = Math.max(this.now, next.at);
    if (next.repeats) this.start(next);
    else this.cancel(next);
    // As a tick, what it throws is an uncaught exception of the app's, and not the caller's.
    process.nextTick(next.fire);
    return true;
  }
}

export const clock: Clock = new Clock();

const usable = (ms: unknown): number => (Number(ms) >= 1 && Number(ms) < 2 ** 31 ? Number(ms) : 1);

function sleep(ms?: number, value?: unknown, { signal }: { signal?: AbortSignal } = {}): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const timer = clock.after(usable(ms), () => resolve(value));
    const abort = (): void => {
      clock.cancel(timer);
      reject(
        Object.assign(new Error('The operation was aborted', { cause: signal?.reason }), {
          name: 'AbortError',
          code: 'ABORT_ERR',
        }),
      );
    };
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort);
  });
}

/** Hashing and compression run on other threads, and Node lists them nowhere. */
function waitForThreadWork(patches: Patches): void {
  const withCallback = (original: (...args: unknown[]) => unknown, args: unknown[]): unknown => {
    const callback = args.at(-1);
    if (typeof callback !== 'function') return original(...args);
    let finish!: (value?: unknown) => void;
    const result = original(
      ...args.slice(0, -1),
      (...results: unknown[]) => (finish(), Reflect.apply(callback, undefined, results) as unknown),
    );
    void clock.waitFor(new Promise((resolve) => (finish = resolve)));
    return result;
  };
  for (const name of ['pbkdf2', 'scrypt', 'hkdf', 'randomBytes', 'randomFill', 'generateKeyPair', 'sign', 'verify'])
    patches.wrap(crypto, name, withCallback);
  for (const name of ['gzip', 'gunzip', 'deflate', 'inflate', 'unzip', 'brotliCompress', 'brotliDecompress'])
    patches.wrap(zlib, name, withCallback);
  const subtle = Object.getPrototypeOf(crypto.webcrypto.subtle) as object;
  for (const name of Object.keys(subtle))
    patches.wrap(subtle, name, (original, args) => clock.waitFor(original(...args) as Promise<unknown>));
}

export function installClock(): void {
  const patches = new Patches();
  const setting =
    (repeats: boolean) =>
    (work: (...args: unknown[]) => void, ms: unknown, ...args: unknown[]): Timer =>
      clock.after(usable(ms), () => work(...args), repeats);
  const cancel = (timer: unknown): void => clock.cancel(timer);
  const members = {
    setTimeout: Object.assign(setting(false), { [promisify.custom]: sleep }),
    setInterval: setting(true),
    clearTimeout: cancel,
    clearInterval: cancel,
  };
  for (const owner of [globalThis, timers]) patches.setAll(owner, members);
  patches.setAll(promisedTimers, {
    setTimeout: sleep,
    async *setInterval(ms?: number, value?: unknown, options?: object) {
      for (;;) yield await sleep(ms, value, options);
    },
  });
  patches.set(promisedTimers.scheduler, 'wait', (ms: number, options?: object) => sleep(ms, undefined, options));
  patches.set(AbortSignal, 'timeout', (ms: number) => {
    const controller = new AbortController();
    clock.after(usable(ms), () =>
      controller.abort(new DOMException('The operation was aborted due to timeout', 'TimeoutError')),
    );
    return controller.signal;
  });
  patches.set(performance, 'now', () => clock.now);
  waitForThreadWork(patches);
  syncBuiltinESMExports();
}
