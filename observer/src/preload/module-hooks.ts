import type { LoadHook, ResolveHook } from 'node:module';
import { ATTACH_KEY, PROSE_ENTRY, PROSE_PACKAGE } from '../shared/prose-module.js';

// These run on Node's loader thread, and mark Prose's entry file so that it hands over its exports once it has run.

/** Where the bare name led, which for a linked package is outside `node_modules`. */
const resolvedUrls = new Set<string>();

export const resolve: ResolveHook = async (specifier, context, nextResolve) => {
  const resolved = await nextResolve(specifier, context);
  if (specifier === PROSE_PACKAGE) resolvedUrls.add(resolved.url);
  return resolved;
};

export const load: LoadHook = async (url, context, nextLoad) => {
  const loaded = await nextLoad(url, context);
  if (loaded.format !== 'module' || !loaded.source || !(resolvedUrls.has(url) || PROSE_ENTRY.test(url))) return loaded;
  const source = typeof loaded.source === 'string' ? loaded.source : new TextDecoder().decode(loaded.source);
  // The module imports itself, because its local names may be minified.
  const handOver = `import * as __proseExports from ${JSON.stringify(url)};globalThis[Symbol.for("${ATTACH_KEY}")]?.(__proseExports);`;
  return { ...loaded, source: `${source}\n;${handOver}` };
};
