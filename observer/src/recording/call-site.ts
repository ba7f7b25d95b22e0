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
  const stack = quietly(() => caller?.stack);
  const frame = typeof stack === 'string' ? /^\s*at (?:.*? \((.+)|(.+)):(\d+):(\d+)\)?$/m.exec(stack) : null;
  if (!frame) return undefined;
  const [, inParentheses, alone = '', line, column] = frame;
  const place = inParentheses ?? alone;
  const file = place.startsWith('file:') ? quietly(() => fileURLToPath(place)) : place;
  return file === undefined ? undefined : { file, line: Number(line), column: Number(column) };
}
