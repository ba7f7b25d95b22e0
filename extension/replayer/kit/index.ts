// The helper that generated tests import. It is copied into the user's project, so its exports are kept as they are.
import { interceptNoise, readerOf } from '../../../observer/src/journal/noise.js';
import { ROOT_PATH } from '../../../observer/src/protocol/journal.js';
import { Patches } from '../patches.js';
import { StandIns } from '../stand-ins/deps.js';
import { standInForLoadedDrivers } from './drivers.js';
import type { Recording } from './recording.js';
import { ScriptedDeps } from './scripted-deps.js';
import { ScriptedOutside } from './scripted-outside.js';

export { anything } from './matching.js';

export interface Playback {
  deps: object;
  /** Gives a flow the recorded `meta.startedAt`. */
  observer: object;
  /** Rejects if the code asks for anything else than was recorded, even if it catches that, or leaves something out. */
  during<T>(work: () => T | Promise<T>): Promise<T>;
}

function repeatReadings({ readings = [] }: Recording): () => void {
  const left = readings.map((each) => ({ ...each, values: [...each.values] }));
  return interceptNoise((kind, above, real) => {
    const reader = readerOf(above);
    return left.find((each) => each.kind === kind && each.reader === reader)?.values.shift() ?? real();
  });
}

export function playBack(recording: Recording): Playback {
  const { requests = [], drivers = [], startedAt, isShared } = recording;
  let problem: Error | undefined;
  const fail = (message: string): never => {
    throw (problem ??= new Error(message));
  };
  const script = new ScriptedDeps(recording, fail);
  const outside = new ScriptedOutside(requests, fail);

  async function during<T>(work: () => T | Promise<T>): Promise<T> {
    const patches = new Patches();
    const stopReadings = repeatReadings(recording);
    try {
      standInForLoadedDrivers(drivers, outside, patches);
      const result = await work();
      const unmade = [...script.expected.unmade, ...outside.expected.unmade];
      if (unmade.length && !isShared) fail(`The code no longer asks for ${unmade.join(', ')}.`);
      if (problem) throw problem;
      return result;
    } catch (error) {
      throw problem ?? error;
    } finally {
      stopReadings();
      patches.undo();
    }
  }

  const onStepStart = (_name: string, { meta }: { meta: object }): unknown =>
    startedAt && Object.assign(meta, { startedAt });
  return { deps: new StandIns(script).at(ROOT_PATH), observer: { onStepStart }, during };
}
