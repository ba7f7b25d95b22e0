import { Module } from 'node:module';
import { quietly } from '../shared/quietly.js';
import { PROSE_ENTRY } from '../shared/prose-module.js';
import { load } from './load.js';
import { rewrite } from './rewrite.js';

type Compile = (this: Module, source: string, file: string, ...rest: unknown[]) => unknown;

/** Rewrites what `require()` loads. `handOver` gets the exports of Prose's entry file, whether or not its text is known. */
export function watchCommonJs(handOver: (exports: unknown) => void): void {
  const prototype = Module.prototype as unknown as { _compile: Compile };
  const compile = prototype._compile;
  prototype._compile = function (source, file, ...rest) {
    const result = compile.call(this, quietly(() => rewrite(source, file)) ?? source, file, ...rest);
    if (PROSE_ENTRY.test(file)) handOver(this.exports);
    return result;
  };
  // An earlier preload may have loaded it.
  for (const [file, loaded] of Object.entries(load.cache)) if (PROSE_ENTRY.test(file)) handOver(loaded?.exports);
}
