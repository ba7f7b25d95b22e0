// Rewrites ES modules as Node's loader reads them, with no hook, on Node 20.19 to 24.11.
import type * as Fs from 'node:fs';
import { captureCaller } from '../shared/caller.js';
import { isNodeFrom } from '../shared/environment.js';
import { quietly } from '../shared/quietly.js';
import { load } from './load.js';
import { rewrite } from './rewrite.js';

const fs = load('node:fs') as {
  readFileSync: typeof Fs.readFileSync;
  promises: { readFile: typeof Fs.promises.readFile };
};

/** The loader passes a URL and no encoding. */
const isLikeLoaderRead = (args: unknown[]): args is [URL] => args.length === 1 && args[0] instanceof URL;

function rewritten(source: Buffer, url: URL): Buffer {
  const text = /\.(?:json|wasm)$/.test(url.pathname) ? undefined : quietly(() => rewrite(source, url.href, true));
  return text === undefined ? source : Buffer.from(text);
}

/**
 * The loader takes `fs.readFileSync` once, when it is first used. So that function is replaced for a moment, while an
 * empty module is required, and from then on only the loader holds ours. Says whether the loader did read through it.
 */
function interceptSyncReads(): boolean {
  const { readFileSync } = fs;
  let isProbing = true;
  let wasUsed = false;
  let read: typeof readFileSync | undefined;
  const intercept = (...args: unknown[]): unknown => {
    // The loader would have taken whatever is there by its first real use, such as a later preload's patch.
    const target = isProbing ? readFileSync : (read ??= fs.readFileSync);
    const source: unknown = Reflect.apply(target, fs, args);
    if (!isLikeLoaderRead(args)) return source;
    wasUsed = true;
    return rewritten(source as Buffer, args[0]);
  };
  fs.readFileSync = intercept as typeof readFileSync;
  try {
    load('./probe.mjs');
  } finally {
    fs.readFileSync = readFileSync;
    isProbing = false;
  }
  return wasUsed;
}

/** Older loaders look up `fs.promises.readFile` for each `import`. The app shares it, so the caller is checked. */
function interceptAsyncReads(): void {
  const { promises } = fs;
  const apply = (readFile: typeof promises.readFile, self: unknown, args: unknown[]): unknown => {
    const reading = Reflect.apply(readFile, self, args) as Promise<Buffer>;
    if (!isLikeLoaderRead(args)) return reading;
    const caller = captureCaller(apply);
    return reading.then((source) => {
      const changed = rewritten(source, args[0]);
      const isLoader = changed !== source && quietly(() => String(caller.stack).includes('internal/modules/esm/load'));
      return isLoader ? changed : source;
    });
  };
  promises.readFile = new Proxy(promises.readFile, { apply });
}

/** Says whether it worked. It is too late once any ES module has been loaded, as it is for `--import`. */
export function interceptLoaderReads(): boolean {
  // Before these, to require an ES module takes a flag or prints a warning.
  if (!isNodeFrom([20, 19], [22, 13], [23, 5]) || !interceptSyncReads()) return false;
  if (!isNodeFrom([22, 21], [24, 4])) interceptAsyncReads();
  return true;
}
