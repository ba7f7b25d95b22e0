// Reaches ES modules in the cheapest way that is safe on this version.
import { Module, type LoadFnOutput } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as Threads from 'node:worker_threads';
import { isNodeFrom, runtime, variables } from '../shared/environment.js';
import { quietly } from '../shared/quietly.js';
import { load } from './load.js';
import { withRewrittenSource } from './loaded-module.js';
import { interceptLoaderReads } from './loader-reads.js';

type SyncLoad = (url: string, context: object, next: (url: string, context: object) => LoadFnOutput) => LoadFnOutput;

const { registerHooks } = Module as { registerHooks?: (hooks: { load: SyncLoad }) => void };

const hasLoaded = (internal: string): boolean =>
  (process as { moduleLoadList?: string[] }).moduleLoadList?.includes(`NativeModule internal/${internal}`) ?? false;

/** Node runs preloads on its loader thread too, where no app's code runs. */
export function isLoaderThread(): boolean {
  if (!hasLoaded('worker/io')) return false;
  const { isMainThread, parentPort } = load('node:worker_threads') as typeof Threads;
  return !isMainThread && !parentPort;
}

export const hasImportedAnything = (): boolean => hasLoaded('modules/esm/module_job');

const hasLoaderThread = (): boolean =>
  hasLoaded('modules/esm/hooks') ||
  /--(?:experimental[-_])?loader\b/.test(`${variables().NODE_OPTIONS} ${process.execArgv.join(' ')}`);

const hooksUrl = (): URL => pathToFileURL(join(__dirname, 'module-hooks.mjs'));

/** Once anything starts the loader thread, files are read there, out of this thread's reach. So our hook then joins it. */
function followToLoaderThread(): void {
  let hasJoined = false;
  Module.register = new Proxy(Module.register, {
    apply(register, self, args: unknown[]): void {
      Reflect.apply(register, self, args);
      if (!hasJoined) quietly(() => register(hooksUrl()));
      hasJoined = true;
    },
  });
}

/**
 * `registerHooks` costs almost nothing, but before Node 24.12 it breaks apps that also use `module.register`, as Yarn
 * PnP and OpenTelemetry do. `module.register` is safe, but sends every import through another thread, which doubles an
 * app's start-up. So between the two, the loader's own reads are intercepted.
 */
export function watchEsModules(): void {
  if (registerHooks && (runtime === 'deno' || isNodeFrom([24, 12], [25, 2])))
    registerHooks({ load: (url, context, next) => withRewrittenSource(next(url, context), url) });
  else if (!hasLoaderThread() && quietly(interceptLoaderReads)) followToLoaderThread();
  else Module.register(hooksUrl());
}
