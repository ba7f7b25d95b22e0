import { Recorder, type ConsoleObserverOptions } from '../../recording/recorder.js';
import { shared } from '../../recording/registry.js';
import { isEnabled, noteForLauncher } from '../../shared/launch-notes.js';
import { quietly } from '../../shared/quietly.js';
import { wrapBuilder } from './builder.js';
import { watchPino } from '../../recording/logs.js';

/** The first copy of this package to be asked does all the instrumenting, so that each flow is recorded once. */
function createInstrument(): NonNullable<typeof shared.instrument> {
  const wrapped = new WeakSet<object>();
  let current: Recorder | undefined;
  let fallback: Recorder | undefined;
  noteForLauncher('prose');
  shared.answers = async () => (await import('./rerun/answers.js')).answers;
  return (prototype, recorder, isFallback) => {
    if (isFallback) {
      fallback = recorder;
    } else {
      if (!current) watchPino();
      // Nobody can read this recorder's `.events`, so it keeps as few as it may.
      current = recorder ?? current ?? new Recorder({ maxExecutions: 1 });
    }
    if (!wrapped.has(prototype))
      wrapBuilder(prototype as Parameters<typeof wrapBuilder>[0], () => (current ?? fallback)!);
    wrapped.add(prototype);
  };
}

/** @internal A fallback recorder is used only while there is no other. */
export const attachTo = (prototype: object, recorder?: Recorder, isFallback?: boolean): void =>
  quietly(() => (shared.instrument ??= createInstrument())(prototype, recorder, isFallback));

/** @internal */
export function prototypeOf(FlowBuilder: unknown, caller: string): object {
  const prototype = (FlowBuilder as { prototype?: { build?: unknown } } | undefined)?.prototype;
  if (typeof prototype?.build !== 'function')
    throw new TypeError(`${caller}() takes the FlowBuilder class that @celom/prose exports.`);
  return prototype;
}

/**
 * Traces every flow that is built from now on. It is for Jest and for bundled apps, where the preload cannot reach Prose.
 * Calling it again changes only the options.
 */
export function instrument(
  FlowBuilder: { prototype: object },
  options?: Omit<ConsoleObserverOptions, 'maxExecutions'>,
): void {
  const prototype = prototypeOf(FlowBuilder, 'instrument');
  if (options?.enabled ?? isEnabled()) attachTo(prototype, options && new Recorder({ ...options, maxExecutions: 1 }));
}
