import type { Disposable } from './disposable.js';

/** Runs `work` once, `ms` after the first of any number of calls. */
export function batched(work: () => void, ms: number): (() => void) & Disposable {
  let timer: NodeJS.Timeout | undefined;
  const run = (): void => {
    timer = undefined;
    work();
  };
  return Object.assign(() => void (timer ??= setTimeout(run, ms).unref()), { dispose: () => clearTimeout(timer) });
}
