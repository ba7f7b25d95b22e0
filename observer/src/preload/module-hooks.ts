// The hook that `module.register` runs on Node's loader thread.
import type { LoadHook } from 'node:module';
import { withRewrittenSource } from './loaded-module.js';

export const load: LoadHook = async (url, context, nextLoad) => withRewrittenSource(await nextLoad(url, context), url);
