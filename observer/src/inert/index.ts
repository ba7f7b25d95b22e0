// The main entry for runtimes that have no sockets or files, such as Cloudflare Workers, edge runtimes and browsers.
// It has the same exports, and records nothing. The build puts `setup.ts` and `node-util.ts` of this folder in place of
// the real ones.
import type * as Real from '../index.js';

export { consoleObserver, ConsoleObserverImpl, mergeObservers } from '../console-observer.js';
export { provideRerunDeps } from '../provide-rerun-deps.js';
export { quantile } from '../shared/quantile.js';
export { aggregateExecutions } from '../sinks/classic/aggregate.js';
export { EventStream } from '../sinks/classic/event-stream.js';
export { DEFAULT_REDACT_KEYS, redactDeep, shallowStateDiff } from '../sinks/classic/helpers.js';

export const instrument: typeof Real.instrument = () => {};

export const startServer: typeof Real.startServer = () =>
  Promise.reject(new Error('startServer() needs Node, Bun or Deno. This runtime cannot listen on a port.'));
