import { keyStep } from '../protocol/display.js';

const FOLLOWED_SYMBOLS: symbol[] = [
  Symbol.iterator,
  Symbol.asyncIterator,
  Symbol.toPrimitive,
  Symbol.dispose,
  Symbol.asyncDispose,
];

/** The path of a property. The language and libraries read the others as they look an object over, and those have none. */
export function pathOfMember(path: string, key: string | symbol): string | undefined {
  if (typeof key === 'symbol') return FOLLOWED_SYMBOLS.includes(key) ? `${path}[${key.description}]` : undefined;
  return key === 'constructor' || key === 'prototype' || key === '__proto__' ? undefined : path + keyStep(key);
}

/** A listener is known by its identity when it is removed, so it is never wrapped. */
export const takesListener = (path: string): boolean =>
  /\.(?:on|once|off|(?:add|remove|prepend)\w*Listener|(?:un)?subscribe)$/.test(path);
