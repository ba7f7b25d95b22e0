import type { Replays } from '../../core/features/replay/replays.js';
import { replayText } from '../../core/present/replay-reports.js';
import { stepLines } from '../step-lines.js';
import { executionNamed } from './execution-answers.js';

export async function replayAnswer(
  replays: Replays,
  id: string | undefined,
  query: string | undefined,
): Promise<string[]> {
  const { traces } = replays;
  const batch = await replays.start(id === undefined ? { query } : { execution: executionNamed(traces, id).id });
  if (batch.problem !== undefined) throw new Error(batch.problem);
  if (batch.state === 'stopped') throw new Error('A later replay stopped this one. Ask for one at a time.');
  const lines = replayText(traces, batch);
  // The summary comes first, so that it is on the first page.
  return [lines.at(-1)!, ...lines.slice(0, -1)];
}

export function lineValuesAnswer(replays: Replays, id: string, step: string): Promise<string[]> {
  const { store } = replays.traces;
  const execution = executionNamed(replays.traces, id).id;
  if (store.withDescendants([execution]).some((each) => store.execution(each)?.capture?.hasRedact))
    throw new Error(
      'The app hides values with a redact function, which a replay cannot apply. So agents get no line values of it.',
    );
  return stepLines(replays, execution, step);
}
