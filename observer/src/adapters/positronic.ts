import { layerOf, type RecordingOptions } from '../recording/options.js';
import { registry } from '../setup.js';
import { quietly } from '../shared/quietly.js';
import { Run, type BrainEvent } from '../runtimes/positronic/run.js';

/** A run can stop with no closing event, so the oldest are forgotten. */
const MOST_RUNS = 1000;

/** For `new BrainRunner({ adapters: [positronicAdapter()] })`. As a plugin's adapter it would hear inner brains twice. */
export function positronicAdapter(options: RecordingOptions = {}): {
  dispatch(event: unknown): void;
} {
  const tracer = registry().trace(layerOf(options, true), false);
  const runs = new Map<string, Run>();
  return {
    // A throw from here would kill the run.
    dispatch: (event) =>
      quietly(() => {
        if (!tracer.isHeard()) return;
        const { brainRunId } = event as BrainEvent;
        const run = runs.get(brainRunId) ?? new Run(tracer);
        runs.delete(brainRunId);
        quietly(() => run.take(event as BrainEvent));
        if (!run.isOver) runs.set(brainRunId, run);
        if (runs.size > MOST_RUNS) runs.delete(runs.keys().next().value!);
      }),
  };
}
