// The entry of the code for calls and test runners. Only the preload loads it, once for each thread.
import { addHost } from './calls/hosts.js';
import { unknownDrivers, watchedDrivers } from './calls/drivers.js';
import { watchNodeHttp } from './calls/http/node-http.js';
import { watchNodeSqlite } from './calls/sql/sqlite.js';
import type { ExtensionPoint } from './recording/extension-point.js';
import { quietly } from './shared/quietly.js';
import { testDescriberFor } from './test-runners/describe.js';

export { watchDriver } from './calls/drivers.js';
export { traceFetch } from './calls/http/fetch.js';

interface ConnectOptions {
  watchesCalls: boolean;
  onFirstStart: (() => void) | undefined;
}

const REGISTRY_KEY = Symbol.for('prose-observer.registry.2');
const connected = new WeakSet<ExtensionPoint>();

/** Starts to record for the observer of a realm: the thread's own, or a test runner's sandbox. */
export function connect(global: object, { watchesCalls, onFirstStart }: ConnectOptions): void {
  const host = (global as { [REGISTRY_KEY]?: { extensionPoint?: ExtensionPoint } })[REGISTRY_KEY]?.extensionPoint;
  if (!host || connected.has(host)) return;
  connected.add(host);
  const describeTest = quietly(() => testDescriberFor(global));
  let pending = onFirstStart;
  host.describeStarts((emit) => {
    pending?.();
    pending = undefined;
    if (watchesCalls) watchNodeSqlite();
    return {
      ...describeTest?.(emit),
      unseenDrivers: unknownDrivers(),
      drivers: watchesCalls ? watchedDrivers() : undefined,
    };
  });
  if (!watchesCalls) return;
  addHost(host, global !== globalThis);
  watchNodeHttp();
}
