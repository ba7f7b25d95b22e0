// Bun loads modules itself. A plugin must supply every file that its filter matches, so the filter names only those
// that may need a rewrite: Prose's entry file, and the main script if that is a bundle with Prose in it.
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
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

const isBundle = (file: string): boolean => /\.m?js$/.test(file) && rewrite(readFileSync(file), file) !== undefined;

export function watchBun(): void {
  // A linked package is outside `node_modules`.
  const linked = quietly(() => Bun.resolveSync(PROSE_PACKAGE, dirname(Bun.main)));
  const bundles = [linked, Bun.main].filter((file) => file && quietly(() => isBundle(file))) as string[];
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
