import { quietly } from './quietly.js';

export interface Caller {
  stack?: unknown;
}

/** Notes who called `callee`. Formatting the stack is the slow part, and waits until it is read. */
export function captureCaller(callee: (...args: never[]) => unknown): Caller {
  const caller = {};
  const { stackTraceLimit } = Error;
  quietly(() => {
    Error.stackTraceLimit = 1;
    Error.captureStackTrace(caller, callee);
    Error.stackTraceLimit = stackTraceLimit;
  });
  return caller;
}
