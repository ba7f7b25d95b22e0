import { AsyncLocalStorage } from 'node:async_hooks';
import type { Chain, ProseFlow } from '../flow.js';

/** Set within a rerun under the debugger. It gives a flow without timeouts, for that flow and for those that it runs. */
export const debuggedRerun = new AsyncLocalStorage<((chain: Chain) => ProseFlow) | undefined>();
