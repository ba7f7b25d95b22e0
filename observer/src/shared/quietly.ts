import { debuglog } from 'node:util';

const debug = debuglog('prose');

/** With `NODE_DEBUG=prose`, prints an error that was kept from the app. */
export function reportSwallowed(error: unknown): void {
  // A file that is not there is how the observer usually learns that no console is running.
  try {
    if (debug.enabled && (error as NodeJS.ErrnoException | undefined)?.code !== 'ENOENT') debug('swallowed %O', error);
  } catch {
    // The error's own getters threw, and there is nowhere left to say so.
  }
}

/** Runs work whose failure must never reach the app. */
export function quietly<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    reportSwallowed(error);
    return undefined;
  }
}
