// Hearing how the app's promises settle without changing what they do.
//
// What a handler returns may be a subclass of Promise whose constructor cannot make another, as the OpenAI SDK's is, or
// a query that runs each time its `then` is called. `await` deals with these by `Promise.resolve`, which calls `then`
// once and gives a real promise. Everything here does the same, and touches only that real promise.
import { types } from 'node:util';
import { isObject, peek } from '../values/reflect.js';

/** An app may replace the global, but not what an async function returns. */
export const NativePromise = (async () => {})().constructor as PromiseConstructor;

export type Settled = (kind: 'value' | 'error', outcome: unknown) => void;

export const isNativePromise = (value: unknown): value is Promise<unknown> =>
  types.isPromise(value) && Object.getPrototypeOf(value) === NativePromise.prototype;

/** A getter or a Proxy counts too, as only reading it would tell. */
export const mayBeThenable = (value: unknown): boolean =>
  types.isPromise(value) || ((isObject(value) || typeof value === 'function') && Boolean(peek(value, 'then')));

/**
 * A promise that settles as `thenable` does, once `settled` has heard of it. The caller must pass it on in place of the
 * original: a rejection that nobody handles is then still unhandled, and async stack traces still reach the callers,
 * which they do not through a promise with two listeners.
 */
export function relayed(thenable: unknown, settled: Settled): Promise<unknown> {
  return NativePromise.resolve(thenable).then(
    (value) => {
      settled('value', value);
      return value;
    },
    (error: unknown) => {
      settled('error', error);
      throw error;
    },
  );
}

/** Gives what stands for a function's result, and tells `settled` how that turns out. */
export function watchResult(result: unknown, settled: Settled): unknown {
  if (mayBeThenable(result)) return relayed(result, settled);
  settled('value', result);
  return result;
}

/** The same for a call that may also throw. */
export function watchOutcome(work: () => unknown, settled: Settled): unknown {
  let result: unknown;
  try {
    result = work();
  } catch (error) {
    settled('error', error);
    throw error;
  }
  return watchResult(result, settled);
}
