// The preload. It runs in every Node process of a traced command, so it loads nothing more until Prose is seen.
import Module from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isMainThread, parentPort } from 'node:worker_threads';
import { ATTACH_KEY, PROSE_ENTRY, PROSE_PACKAGE } from './shared/prose-module.js';
import type { instrument } from './index.js';
import { isEnabled, noteForLauncher } from './shared/launch-notes.js';
import { quietly } from './shared/quietly.js';

type Load = (this: unknown, request: string, ...rest: unknown[]) => unknown;

const PACKAGE_MANAGER = /[\\/](npm|npx|pnpm|pnpx|yarn|corepack)(-cli|-[\d.]+)?(\.[cm]?js)?$/;

function attach(prose: unknown): void {
  quietly(() => {
    const observer = Module.createRequire(__filename)('./index.js') as { instrument: typeof instrument };
    // An app can set NODE_ENV itself, from a .env file, after the preload has run.
    if (!isEnabled()) noteForLauncher('production');
    observer.instrument((prose as { FlowBuilder: { prototype: object } }).FlowBuilder);
  });
}

function install(): void {
  const globals = globalThis as Record<symbol, unknown>;
  const isLoaderThread = !isMainThread && !parentPort;
  if (isLoaderThread || globals[Symbol.for(ATTACH_KEY)] || PACKAGE_MANAGER.test(process.argv[1] ?? '')) return;
  if (!isEnabled()) return noteForLauncher('production');
  globals[Symbol.for(ATTACH_KEY)] = attach;
  noteForLauncher('start');

  const commonJs = Module as unknown as { _load: Load };
  const load = commonJs._load;
  commonJs._load = function (request, ...rest) {
    const exported = load.call(this, request, ...rest);
    if (request === PROSE_PACKAGE || PROSE_ENTRY.test(request)) attach(exported);
    return exported;
  };
  Module.register(pathToFileURL(join(__dirname, 'module-hooks.mjs')));
}

quietly(install);
