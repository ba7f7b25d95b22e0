import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { consoleOn } from '../../support/console.js';
import { DIST, project, ROOT } from '../../support/files.js';
import { run } from '../../support/processes.js';

const SAMPLE = join(ROOT, 'test', 'samples', 'observer-0.1.0');
const OLD_FILES = Object.fromEntries(
  readdirSync(SAMPLE).map((name) => [`old/${name.replace('.gz', '')}`, gunzipSync(readFileSync(join(SAMPLE, name)))]),
);
const COPIES = { old: './old/', new: `${join(DIST, 'preload')}/` };

const app = (copy: string, setUp: string) => `import { createRequire } from 'node:module';
  import { createFlow, FlowBuilder } from '@celom/prose';
  const { consoleObserver, instrument } = createRequire(import.meta.url)(${JSON.stringify(`${copy}index.js`)});
  let observer; const options = { redactKeys: ['iban'] }; ${setUp};
  await createFlow('pay').step('send', ({ input }) => ({ iban: input.iban })).build().execute({ iban: 'hush' }, {}, { observer });
  console.log(observer?.events.listRecords().map(({ events }) => events.length).join());`;

describe('version 0.1.0 and this one in one process', () => {
  for (const [preload, own] of [
    ['new', 'old'],
    ['old', 'new'],
  ]) {
    for (const [how, setUp, printed] of [
      ['consoleObserver()', 'observer = consoleObserver(options)', '4\n'],
      ['instrument()', 'instrument(FlowBuilder, options)', 'undefined\n'],
    ]) {
      it(`record once, with the app's keys: the ${preload} preload and the ${own} ${how}`, async () => {
        const folder = project({ ...OLD_FILES, 'old/package.json': '{}', 'main.js': app(COPIES[own], setUp) });
        const { env, live, summaries, traces } = consoleOn(folder);
        const { stdout, stderr } = await run(
          ['node', '--require', `${COPIES[preload]}register.js`, 'main.js'],
          folder,
          env,
        );
        await live.catchUp();
        assert.deepEqual([stdout, stderr, summaries().map(({ status }) => status)], [printed, '', ['completed']]);
        assert.deepEqual(traces.store.execution(summaries()[0].id).input, { iban: { $: 'redacted' } });
      });
    }
  }
});
