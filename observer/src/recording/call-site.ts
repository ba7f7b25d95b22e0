import { fileURLToPath } from 'node:url';
import type { Site } from '../protocol/events.js';
import { quietly } from '../shared/quietly.js';

export interface Caller {
  stack?: unknown;
}

/** Notes who called `callee`. Formatting the stack is the slow part, and waits for `siteOf`. */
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

/** Reads the formatted stack, since that is where Node, tsx, Vitest and Jest each apply their source maps. */
export function siteOf(caller: Caller | undefined): Site | undefined {
  return quietly(() => {
    const [, inParentheses, alone, line, column] = /^\s*at (?:.*? \((.+)|(.+)):(\d+):(\d+)\)?$/m.exec(
      caller!.stack as string,
    )!;
    const file = (inParentheses ?? alone)!;
    return { file: file.startsWith('file:') ? fileURLToPath(file) : file, line: Number(line), column: Number(column) };
  });
}
