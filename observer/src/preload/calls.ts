// The preload's way to the code for calls, which is loaded with the first driver or with Prose.
import type * as Calls from '../calls.js';
import type { Fetch } from '../calls/http/fetch.js';
import { runtime, variables } from '../shared/environment.js';
import { visitLoaded } from './commonjs.js';
import { load } from './load.js';

let loaded: typeof Calls | undefined;
const calls = (): typeof Calls => (loaded ??= load('./calls.js') as typeof Calls);
const areCallsOn = (): boolean => variables().PROSE_CONSOLE_CALLS !== 'off';

/** An SDK keeps the `fetch` that it finds when it loads, so this one has to be in place before any of the app's code. */
export function prepareFetch(): void {
  if (!areCallsOn()) return;
  const apply = (fetch: Fetch, self: unknown, args: unknown[]): unknown =>
    loaded ? loaded.traceFetch(fetch, self, args) : Reflect.apply(fetch, self, args);
  globalThis.fetch = new Proxy(globalThis.fetch, { apply: apply as ProxyHandler<typeof fetch>['apply'] });
}

export function watchDriver(file: string, exports: unknown): void {
  if (areCallsOn()) calls().watchDriver(file, exports);
}

/** Prose has been attached in this realm. */
export function watchCallsOf(global: object): void {
  // Bun has no hook for CommonJS, so its drivers are looked for when the first flow starts.
  const onFirstStart = runtime === 'bun' ? (): void => visitLoaded(watchDriver) : undefined;
  calls().connect(global, { watchesCalls: areCallsOn(), onFirstStart });
}
