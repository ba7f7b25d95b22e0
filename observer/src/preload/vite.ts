// Vite's SSR runs each module through the AsyncFunction constructor, which no loader sees.
import { noteEvaluated } from '../shared/evaluated-code.js';
import { quietly } from '../shared/quietly.js';
import { rewrite } from './rewrite.js';

/** Given to Vite's module runner alone. It reaches a Prose that Vite inlines, and keeps each module's source map. */
export function watchedAsyncFunction(): unknown {
  const AsyncFunction = (Object.getPrototypeOf(async () => {}) as { constructor: FunctionConstructor }).constructor;
  return new Proxy(AsyncFunction, {
    construct(target, args: string[]): object {
      const body = args.at(-1) ?? '';
      const rewritten = quietly(() => rewrite(body, noteEvaluated(body) ?? ''));
      return new target(...args.slice(0, -1), rewritten ?? body);
    },
  });
}
