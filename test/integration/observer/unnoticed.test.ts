// The same programs, untraced and traced.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { inspect } from '../../../extension/core/present/inspection.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { APPS, assertUnnoticed, runApp } from '../../support/comparison.js';
import { DIST, tempFolder } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { opened } from '../../support/trace-files.js';

/** As docs/observer.md states it. */
const BOUND_MB = 96;

describe('an app that is traced', () => {
  it('notices nothing in its promises, options, errors and logging', async () => {
    const { noticed: untraced } = await runApp('untraced', ['language.mjs', 'all']);
    assert.match(
      untraced.stdout,
      /^subclass: \[ \{ answer: \d+ \}, 6 \]$[^]*^getters: 'TimeoutError'$[^]*^frame of first: at route /m,
    );
    assert.match(untraced.stdout, /^later: \[ 'Error: order 7: inner'/m);
    for (const tracing of ['no code', 'replayable', 'observer'] as const)
      assertUnnoticed((await runApp(tracing, ['language.mjs', 'all'])).noticed, untraced);
  });

  it('still dies of a rejection that Prose leaves unhandled, and of no other', async () => {
    const { noticed: untraced } = await runApp('untraced', ['language.mjs', 'lost rejection']);
    assert.deepEqual([untraced.code, untraced.stdout], [1, "flow: 'Error: second'\nunhandled: 'first'\n"]);
    const { noticed, traceFile } = await runApp('no code', ['language.mjs', 'lost rejection']);
    assertUnnoticed(noticed, untraced);

    const { traces } = await opened(traceFile);
    const { rows } = buildTrace(traces, traces.store.flows().get('both')[0].id);
    assert.deepEqual(
      rows.slice(2).map(({ status }) => status),
      ['unknown', 'failed'],
    );
    assert.match(inspect(traces, rows[2].ref).notes.at(-1).text, /nothing waited for this one/);
  });

  it(`keeps at most ${BOUND_MB} MB more alive`, async function () {
    this.timeout(120_000);
    const alive = async (flags: string[], TRACING?: string) => {
      const { stdout, stderr } = await run(['node', '--expose-gc', ...flags, 'memory.mjs'], APPS, {
        TRACING,
        PROSE_CONSOLE_DIR: tempFolder('user'),
      });
      assert.equal(stderr, '');
      return JSON.parse(stdout);
    };
    const untraced = await alive([]);
    // With both, all is in use: what is held for reruns, the backlog and `.events`.
    const traced = await alive(['--require', join(DIST, 'preload', 'register.js')], 'observer');
    const added = Object.keys(untraced).map((use) => [use, traced[use] - untraced[use]] as const);
    assert.deepEqual(
      added.filter(([, megabytes]) => !(megabytes > 0 && megabytes <= BOUND_MB)),
      [],
    );
    assert.equal(added.length, 7);
  });
});
