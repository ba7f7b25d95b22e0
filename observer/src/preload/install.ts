// The preload. It runs in every process of a traced command, so it loads the observer only once Prose is seen.
import { Module } from 'node:module';
import { denoGrants, mayTrace, runtime, variables } from '../shared/environment.js';
import { isEnabled, noteDisabled, noteForLauncher } from '../shared/launch-notes.js';
import { userDirectory } from '../shared/locations.js';
import { quietly } from '../shared/quietly.js';
import { watchBun } from './bun.js';
import { prepareFetch, watchDriver } from './calls.js';
import { watchChildren } from './children.js';
import { watchCommonJs } from './commonjs.js';
import { hasImportedAnything, isLoaderThread, watchEsModules } from './es-modules.js';
import { attach, exposeHook, keepRedactKeys, type Observer } from './hook.js';
import { ATTACH_KEY, PROSE_ENTRY } from '../shared/prose-module.js';
import { load } from './load.js';
import { watchSandboxes } from './sandboxes.js';
import { passSettingsOn, restoreSettings } from './settings.js';

const PACKAGE_MANAGER = /[\\/](npm|npx|pnpm|pnpx|yarn|corepack)(-cli|-[\d.]+)?(\.[cm]?js)?$/;

const loadObserver = (): Observer => ({ ...(load('./index.js') as Observer), global: globalThis });

function handOver(exports: unknown, observerOfRealm = loadObserver): void {
  const builder = quietly(() => (exports as { FlowBuilder?: { prototype: object } }).FlowBuilder);
  if (builder) attach(builder, observerOfRealm);
}

function onLoaded(file: string, exports: unknown, observerOfRealm?: () => Observer): void {
  if (PROSE_ENTRY.test(file)) handOver(exports, observerOfRealm);
  else watchDriver(file, exports);
}

function watchLoaders(): void {
  if (runtime === 'bun') return watchBun();
  const isLate = hasImportedAnything();
  quietly(() => watchCommonJs(onLoaded));
  quietly(watchEsModules);
  quietly(() => watchSandboxes(onLoaded));
  // After `--import`, the named exports of `node:vm` and `node:module` may exist already.
  if (isLate) Module.syncBuiltinESMExports();
}

/** A launcher's preload always carries settings. Without them it cannot know what to hide, and so traces nothing. */
export function install({ needsSettings }: { needsSettings: boolean }): void {
  const globals = globalThis as Record<symbol, unknown>;
  if (isLoaderThread()) return;
  const hasSettings = denoGrants({ name: 'env' }) && quietly(restoreSettings);
  if (!mayTrace(userDirectory)) return noteForLauncher('restricted', runtime);
  if (needsSettings && !hasSettings) return noteForLauncher('unsettled');
  if (globals[Symbol.for(ATTACH_KEY)]) return;
  passSettingsOn();
  if (variables().PROSE_CONSOLE_LAUNCH) watchChildren(userDirectory());
  if (PACKAGE_MANAGER.test(process.argv[1] ?? '')) return;
  if (!isEnabled()) return noteDisabled();
  keepRedactKeys();
  exposeHook(globalThis, loadObserver);
  globals[Symbol.for(ATTACH_KEY)] = handOver;
  noteForLauncher('start', runtime);
  quietly(prepareFetch);
  // A library may keep the `randomUUID` that it finds as it loads.
  if (variables().PROSE_CONSOLE_REPLAYABLE === 'on') quietly(() => load('./journal.js') as unknown);
  watchLoaders();
}
