import { Module } from 'node:module';
import { DRIVER_FILE } from '../shared/driver-files.js';
import { noteWebpackModules } from '../shared/evaluated-code.js';
import { quietly } from '../shared/quietly.js';
import { PROSE_ENTRY } from '../shared/prose-module.js';
import { load } from './load.js';
import { rewrite } from './rewrite.js';

type Compile = (this: Module, source: string, file: string, ...rest: unknown[]) => unknown;

/** Gets a module's exports once it has run. */
export type OnLoaded = (file: string, exports: unknown) => void;

/** The modules whose exports are wanted: the drivers, and Prose's entry, whether or not its text is known. */
export const isWanted = (file: string): boolean => PROSE_ENTRY.test(file) || DRIVER_FILE.test(file);

/** Rewrites what `require()` loads. */
export function watchCommonJs(onLoaded: OnLoaded): void {
  const prototype = Module.prototype as unknown as { _compile: Compile };
  const compile = prototype._compile;
  prototype._compile = function (source, file, ...rest) {
    quietly(() => noteWebpackModules(source));
    const result = compile.call(this, quietly(() => rewrite(source, file)) ?? source, file, ...rest);
    if (isWanted(file)) quietly(() => onLoaded(file, this.exports));
    return result;
  };
  visitLoaded(onLoaded);
}

/** An earlier preload may have loaded them. */
export function visitLoaded(onLoaded: OnLoaded): void {
  for (const file of Object.keys(load.cache))
    if (isWanted(file)) quietly(() => onLoaded(file, load.cache[file]?.exports));
}
