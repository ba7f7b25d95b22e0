// Reads a stack without changing what the app will read.
import { runInThisContext } from 'node:vm';
import { runtime } from '../shared/environment.js';
import { peek } from './reflect.js';
import { withSourceFrames } from './source-frames.js';

/** Thrown from within the engine's formatting of a stack, to abandon it. */
const ABANDON = new Error('abandoned');

type Format = (error: Error, frames: NodeJS.CallSite[]) => unknown;
type Hooks = { prepareStackTrace?: Format };

const formatPlainly: Format = (error, frames) =>
  [
    Error.prototype.toString.call(error),
    ...frames.map((frame) => `    at ${(frame as { toString(): string }).toString()}`),
  ].join('\n');

let mainRealmError: Hooks | undefined;

/** In a sandbox, Node falls back on the main realm's formatter, which is where Jest puts its source maps. */
function installedFormat(): Format | undefined {
  if (runtime !== 'node') return (Error as Hooks).prepareStackTrace ?? formatPlainly;
  mainRealmError ??= runInThisContext('Error') as Hooks;
  const format = (Error as Hooks).prepareStackTrace ?? mainRealmError.prepareStackTrace;
  // Before 20.12, Node applies source maps where they cannot be asked for.
  return format ?? (process.sourceMapsEnabled === false ? formatPlainly : undefined);
}

const onSource = (stack: unknown, frames?: NodeJS.CallSite[]): unknown =>
  typeof stack === 'string' ? withSourceFrames(stack, frames) : stack;

/** Frames of the engine's as the app's own formatter writes them, with its source maps. */
export const formatFrames = (frames: NodeJS.CallSite[]): unknown =>
  onSource((installedFormat() ?? formatPlainly)(ABANDON, frames), frames);

/** From Node 22 on, `stack` is an accessor of the engine's own. Any other getter is the app's. */
function readStack(error: object): unknown {
  // eslint-disable-next-line @typescript-eslint/unbound-method
  const get = Object.getOwnPropertyDescriptor(error, 'stack')?.get;
  const isEngines = get && /^function \w*\(\) \{ \[native code/.test(Function.prototype.toString.call(get));
  return isEngines ? Reflect.get(error, 'stack') : peek(error, 'stack');
}

/**
 * The engine formats a stack when it is first read, with the message of that moment, and keeps the text. Reading it in
 * the usual way would thus freeze the message for an app that adds to it later. So the formatting is intercepted: the
 * installed formatter, which applies source maps, makes our copy, and an exception then stops the engine from keeping it.
 */
export function peekStack(error: object): unknown {
  const hooks = Error as Hooks;
  const installed = Object.getOwnPropertyDescriptor(hooks, 'prepareStackTrace');
  const format = installedFormat();
  if (!format) return onSource(readStack(error));
  let stack: unknown;
  const intercept: Format = (formatted, frames) => {
    stack = onSource(format(formatted, frames), frames);
    throw ABANDON;
  };
  if (!Reflect.defineProperty(hooks, 'prepareStackTrace', { value: intercept, writable: true, configurable: true }))
    return onSource(readStack(error));
  try {
    return onSource(readStack(error));
  } catch {
    return stack;
  } finally {
    if (installed) Object.defineProperty(hooks, 'prepareStackTrace', installed);
    else delete hooks.prepareStackTrace;
  }
}
