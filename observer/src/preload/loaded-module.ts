import type { LoadFnOutput } from 'node:module';
import { runtime } from '../shared/environment.js';
import { quietly } from '../shared/quietly.js';
import { rewrite } from './rewrite.js';

function textOrBuffer(source: NonNullable<LoadFnOutput['source']>): string | Buffer {
  if (typeof source === 'string') return source;
  return ArrayBuffer.isView(source)
    ? Buffer.from(source.buffer, source.byteOffset, source.byteLength)
    : Buffer.from(source);
}

/** For a load hook. CommonJS is left alone, because Node gives a lesser `require` to a module whose source a hook supplied. */
export function withRewrittenSource(loaded: LoadFnOutput, url: string): LoadFnOutput {
  const { format, source } = loaded;
  // Deno names no format.
  const isModule = format === 'module' || (runtime === 'deno' && !format);
  if (!isModule || !source) return loaded;
  const rewritten = quietly(() => rewrite(textOrBuffer(source), url, true));
  return rewritten === undefined ? loaded : { ...loaded, source: rewritten };
}
