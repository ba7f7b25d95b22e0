export {
  consoleObserver,
  ConsoleObserverImpl,
  mergeObservers,
  type ConsoleObserver,
  type ConsoleObserverOptions,
} from './console-observer.js';
export { instrument } from './instrument.js';
export type * from './protocol/classic.js';
export { provideRerunDeps } from './provide-rerun-deps.js';
export { quantile } from './shared/quantile.js';
export { aggregateExecutions } from './sinks/classic/aggregate.js';
export { EventStream } from './sinks/classic/event-stream.js';
export { DEFAULT_REDACT_KEYS, redactDeep, shallowStateDiff } from './sinks/classic/helpers.js';
export type { StartServerOptions } from './sinks/classic/server.js';
export { startServer } from './sinks/classic/start-server.js';
export type { CaptureLimits, ValueReader } from './values/policy.js';
