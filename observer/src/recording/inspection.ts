import type { AsyncLocalStorage } from 'node:async_hooks';
import { inspect } from 'node:util';
import { quietly } from '../shared/quietly.js';
import { NativePromise } from './outcomes.js';

let isInstalled = false;

function hideBookkeeping(promise: object, ourStore: symbol): void {
  const symbols = Object.getOwnPropertySymbols(promise);
  // With a storage of its own, the app would see the ids without us too.
  const appHasStorage = symbols.some((symbol) => symbol !== ourStore && symbol.description === ourStore.description);
  const isOurs = (symbol: symbol): boolean =>
    symbol === ourStore || (!appHasStorage && /async_id_symbol$/.test(symbol.description ?? ''));
  for (const symbol of symbols.filter(isOurs)) Reflect.defineProperty(promise, symbol, { enumerable: false });
}

/**
 * Before Node 24, an `AsyncLocalStorage` in use writes its store and two ids on every promise, and `console.log` prints
 * them. This hides them just before a promise is printed. Returning the promise itself lets Node go on as it always does.
 */
export function hideFromInspection(storage: AsyncLocalStorage<unknown>): void {
  if (isInstalled) return;
  isInstalled = true;
  const { kResourceStore } = storage as { kResourceStore?: symbol };
  if (!kResourceStore || inspect.custom in NativePromise.prototype) return;
  Reflect.defineProperty(NativePromise.prototype, inspect.custom, {
    configurable: true,
    writable: true,
    value(this: object) {
      quietly(() => hideBookkeeping(this, kResourceStore));
      return this;
    },
  });
}
