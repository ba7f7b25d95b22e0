import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { plural } from '../../observer/src/protocol/display.js';
import { ACCEPTED_FILE } from '../core/features/replay/accepted.js';
import type { Batch } from '../core/features/replay/batch.js';
import { Replays } from '../core/features/replay/replays.js';
import { junitText, replayJson, replayText } from '../core/present/replay-reports.js';
import type { Traces } from '../core/workspace/traces.js';
import { printable, printJson, tell } from './output.js';
import { isValidQuery } from './search.js';
import { withTraces } from './traces.js';

export interface ReplayOptions {
  query?: string;
  json?: boolean;
  junit?: string;
  strict?: boolean;
  update?: boolean;
}

const DEPS_HINT =
  'to check the steps that use ctx.deps, the clock or randomness, record them with prose-console run --replayable. Flows then get wrappers of their dependencies, so ctx.deps.repo === repo is false.';

/** Whoever runs the command in a folder has chosen to run its code. */
export const replaysOf = (traces: Traces): Replays => new Replays(traces, { dist: __dirname, mayRun: () => true });

function hasFailed({ replayed }: Batch, isStrict: boolean): boolean {
  const verdicts = new Set(replayed.map(({ result }) => result.verdict));
  const wasAnyReplayed = verdicts.size > Number(verdicts.has('unavailable'));
  return (
    verdicts.has('changed') || !wasAnyReplayed || (isStrict && (verdicts.has('partial') || verdicts.has('unavailable')))
  );
}

function showProgress(replays: Replays): () => void {
  if (!process.stderr.isTTY) return () => {};
  const subscription = replays.changed.on(() =>
    process.stderr.write(`\rReplaying: ${replays.batch?.replayed.length} of ${replays.batch?.total}\u001b[K`),
  );
  return () => {
    subscription.dispose();
    process.stderr.write('\r\u001b[K');
  };
}

export async function replay(
  files: string[],
  { query, json, junit, strict = false, update }: ReplayOptions,
): Promise<void> {
  if (query !== undefined && !isValidQuery(query)) return;
  await withTraces(files, async (traces) => {
    const replays = replaysOf(traces);
    const endProgress = showProgress(replays);
    const batch = await replays
      .start({ query, isEverything: query === undefined && files.length > 0 })
      .finally(endProgress);
    if (batch.problem !== undefined) throw new Error(batch.problem);
    if (update && !json) console.log(replayText(traces, batch).map(printable).join('\n'));
    if (update) tell(`accepted ${plural(replays.accept(), 'change')}. What is expected is kept in ${ACCEPTED_FILE}.`);
    if (json) printJson(batch.replayed.map(replayJson));
    else if (!update && batch.total) console.log(replayText(traces, batch).map(printable).join('\n'));
    if (junit !== undefined) {
      mkdirSync(dirname(junit), { recursive: true });
      writeFileSync(junit, junitText(batch, strict));
    }
    if (!batch.total)
      tell(
        `there is nothing to replay. ${query === undefined ? 'Trace a command with prose-console run' : 'Try the query with prose-console search'}.`,
      );
    if (batch.replayed.some(({ result }) => result.unchecked.some(({ needsDeps }) => needsDeps))) tell(DEPS_HINT);
    const doubtful = batch.replayed.filter(({ result }) => result.unchecked.some(({ needsVariable }) => needsVariable));
    if (doubtful.length)
      tell(
        `${plural(doubtful.length, 'execution')} differed while a variable was not as the app had it. Set it, and replay again.`,
      );
    if (doubtful.length || hasFailed(batch, strict)) process.exitCode = 1;
    replays.dispose();
  });
}
