import { fileURLToPath } from 'node:url';
import type { Site } from '../protocol/events.js';
import type { Caller } from '../shared/caller.js';
import { quietly } from '../shared/quietly.js';
import { peekStack } from '../values/stacks.js';

/** Reads the formatted stack, since that is where Node, tsx, Vitest and Jest each apply their source maps. */
export function siteOf(caller: Caller | undefined): Site | undefined {
  return firstSiteIn(quietly(() => caller && peekStack(caller)));
}

export function firstSiteIn(stack: unknown): Site | undefined {
  const frame = typeof stack === 'string' ? /^\s*at (?:async )?(?:.*? \((.+)|(.+)):(\d+):(\d+)\)?$/m.exec(stack) : null;
  if (!frame) return undefined;
  const [, inParentheses, alone = '', line, column] = frame;
  const place = inParentheses ?? alone;
  const file = place.startsWith('file:') ? quietly(() => fileURLToPath(place)) : place;
  return file === undefined ? undefined : { file, line: Number(line), column: Number(column) };
}
