import { Recorder, type ConsoleObserverOptions } from '../capture/recorder.js';
import { shared } from '../capture/registry.js';
import { isEnabled, noteForLauncher } from '../shared/launch-notes.js';
import { quietly } from '../shared/quietly.js';
import { wrapBuilder } from './builder.js';
import { watchPino } from './logs.js';

/** The first copy of this package to be asked does all the instrumenting, so that flows nest across copies of Prose. */
function createInstrument(): (prototype: object, recorder?: Recorder) => void {
  const wrapped = new WeakSet<object>();
  let current: Recorder | undefined;
  noteForLauncher('prose');
  watchPino();
  shared.answers = async () => (await import('./rerun/answers.js')).answers;
  return (prototype, recorder) => {
    // Nobody can read this recorder's `.events`, so it keeps as few as it may.
    current = recorder ?? current ?? new Recorder({ maxExecutions: 1 });
    if (!wrapped.has(prototype)) wrapBuilder(prototype as Parameters<typeof wrapBuilder>[0], () => current!);
    wrapped.add(prototype);
  };
}

/**
 * Traces every flow that is built from now on. It is for Jest and for bundled apps, where the preload cannot reach Prose.
 * Calling it again changes only the options.
 */
export function instrument(
  FlowBuilder: { prototype: object },
  options?: Omit<ConsoleObserverOptions, 'maxExecutions'>,
): void {
  const prototype = (FlowBuilder as { prototype?: { build?: unknown } } | undefined)?.prototype;
  if (typeof prototype?.build !== 'function')
    throw new TypeError('instrument() takes the FlowBuilder class that @celom/prose exports.');
  if (!(options?.enabled ?? isEnabled())) return;
  const recorder = options && new Recorder({ ...options, maxExecutions: 1 });
  quietly(() => (shared.instrument ??= createInstrument())(prototype, recorder));
}
