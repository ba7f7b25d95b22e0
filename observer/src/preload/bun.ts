// Bun loads modules itself. A plugin must supply every file that its filter matches, so the filter names only those
// that may need a rewrite: Prose's entry file, and the part of a bundle that has Prose in it.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quietly } from '../shared/quietly.js';
import { PROSE_ENTRY, PROSE_PACKAGE } from '../shared/prose-module.js';
import { rewrite } from './rewrite.js';

interface Build {
  onLoad(options: { filter: RegExp }, load: (file: { path: string }) => { contents: string; loader: 'js' }): void;
}

declare const Bun: {
  main: string;
  plugin(plugin: { name: string; setup(build: Build): void }): void;
  resolveSync(specifier: string, from: string): string;
};

const exactly = (path: string): string => `^${path.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')}$`;

const MOST_CHUNKS = 200;
const MOST_CHUNK_BYTES = 50e6;

/** What a plugin supplies is always run as an ES module, so CommonJS is left alone. */
function isBundle(file: string): boolean {
  if (!/\.m?js$/.test(file) || statSync(file).size > MOST_CHUNK_BYTES) return false;
  const source = readFileSync(file);
  const isCommonJs = (text: string): boolean =>
    /\b(?:require\(|exports\.|module\.exports)/.test(text) && !/\b(?:import|export) ?[{*"]|import\.meta/.test(text);
  return rewrite(source, file) !== undefined && !isCommonJs(source.toString());
}

/** A bundler puts the chunks of a split bundle beside its entry. */
function mainAndChunks(): string[] {
  if (!/\.m?js$/.test(Bun.main)) return [];
  const folder = dirname(Bun.main);
  const chunks = readdirSync(folder).filter((name) => /\.m?js$/.test(name));
  return [Bun.main, ...chunks.slice(0, MOST_CHUNKS).map((name) => join(folder, name))];
}

export function watchBun(): void {
  // A linked package is outside `node_modules`.
  const linked = quietly(() => Bun.resolveSync(PROSE_PACKAGE, dirname(Bun.main)));
  const candidates = new Set([...(linked ? [linked] : []), ...(quietly(mainAndChunks) ?? [])]);
  const bundles = [...candidates].filter((file) => quietly(() => isBundle(file)));
  const filter = new RegExp([PROSE_ENTRY.source, ...bundles.map(exactly)].join('|'));
  Bun.plugin({
    name: 'prose-observer',
    setup: (build) =>
      build.onLoad({ filter }, ({ path }) => {
        const source = readFileSync(path, 'utf8');
        return { contents: quietly(() => rewrite(source, path, true)) ?? source, loader: 'js' };
      }),
  });
}
