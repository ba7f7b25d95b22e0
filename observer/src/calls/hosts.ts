// The observers that calls are recorded for. Node's modules are shared by a test runner's sandboxes, so they are
// wrapped once, and serve both the thread's own observer and that of the latest sandbox.
import type { CallingAttempt, ExtensionPoint } from '../recording/extension-point.js';
import { makeRoomForFrames, restoreFrameLimit } from '../recording/stack-frames.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

const FRAMES_ADDED = 3;

let own: ExtensionPoint | undefined;
let sandboxed: ExtensionPoint | undefined;

export function addHost(host: ExtensionPoint, isSandboxed: boolean): void {
  if (isSandboxed) sandboxed = host;
  else own = host;
}

export const currentAttempt = (): CallingAttempt | undefined => sandboxed?.currentAttempt() ?? own?.currentAttempt();

const activeHost = (): ExtensionPoint | undefined => (own?.currentAttempt() ? own : (sandboxed ?? own));

/** Calls a driver for a wrapper that records nothing, with room in any error's stack for the frames of both. */
export function passOn(original: Method, self: unknown, args: unknown[]): unknown {
  const raised = makeRoomForFrames(FRAMES_ADDED);
  try {
    return Reflect.apply(original, self, args);
  } finally {
    restoreFrameLimit(raised, FRAMES_ADDED);
  }
}

/** For a driver's inner work, which must not be recorded a second time. */
export function unrecorded<T>(work: () => T): T {
  const host = activeHost();
  return host ? host.outsideAnyScope(work) : work();
}

/**
 * A pool calls back from whichever execution gave a connection up, and a socket from the one that opened it. This gives
 * a callback the attempt that passed it instead, or none if none did. The app's own async context is left as it is.
 */
export function inCurrentScope(callback: Method): Method {
  const run = activeHost()?.captureScope();
  if (!run) return callback;
  return function (...args) {
    return run(() => Reflect.apply(callback, this, args));
  };
}

/** A wrapper that records nothing, and only keeps a last argument that is a callback in the scope of this moment. */
export function keepingScope(original: Method, self: unknown, args: unknown[]): unknown {
  const callback = args.at(-1);
  return passOn(
    original,
    self,
    typeof callback === 'function' ? args.with(-1, inCurrentScope(callback as Method)) : args,
  );
}
