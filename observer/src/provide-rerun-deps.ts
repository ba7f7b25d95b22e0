import { registry } from './setup.js';

/**
 * Says which dependencies a rerun gets once the process no longer holds the execution's own, as after a restart.
 * `provide` is called for each such rerun, and may be async.
 */
export function provideRerunDeps(provide: (flowName: string) => unknown): void {
  if (typeof provide !== 'function') throw new TypeError('provideRerunDeps() takes a function, such as () => deps.');
  registry().provideRerunDeps(provide);
}
