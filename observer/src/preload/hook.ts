// The global that rewritten code calls.
import type { instrument } from '../index.js';
import { variables } from '../shared/environment.js';
import { isEnabled, noteDisabled } from '../shared/launch-notes.js';
import { quietly } from '../shared/quietly.js';
import { watchCallsOf } from './calls.js';
import { HOOK } from './rewrite.js';
import { watchedAsyncFunction } from './vite.js';

export interface Observer {
  instrument: typeof instrument;
  /** Of the realm that it runs in. */
  global: object;
}

interface Builder {
  prototype: object;
}

/** The app may change its variables later, and what was to be hidden when it started stays hidden. */
let redactKeys: string[] | undefined;

export function keepRedactKeys(): void {
  redactKeys = variables().PROSE_CONSOLE_REDACT_KEYS?.split(',');
}

export function attach(builder: Builder, loadObserver: () => Observer): void {
  quietly(() => {
    // An app can set NODE_ENV itself, from a .env file, after the preload has run.
    if (!isEnabled()) noteDisabled();
    const observer = loadObserver();
    observer.instrument(builder, { redactKeys });
    watchCallsOf(observer.global);
  });
}

/** The method that the rewrite took for its room. */
function pipe(this: object, extend: (builder: object) => unknown): unknown {
  return extend(this);
}

/** Gives a realm its hook, which is not enumerable and so escapes checks for leaked globals. */
export function exposeHook(global: object, loadObserver: () => Observer): void {
  const hook = (builder: Builder): void => {
    Object.defineProperty(builder.prototype, 'pipe', { value: pipe, writable: true, configurable: true });
    attach(builder, loadObserver);
  };
  Object.defineProperty(hook, 'AsyncFunction', { get: watchedAsyncFunction });
  Object.defineProperty(global, HOOK, { value: hook, configurable: true });
}
