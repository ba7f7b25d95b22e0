import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createFlow } from '@celom/prose';
import { planExport, writeTraceFile } from '../../../extension/core/features/export.js';
import { inspect } from '../../../extension/core/present/inspection.js';
import { consoleObserver } from '../../../observer/src/index.js';
import { CLI, copyOfShop, project, SAMPLE, tempFolder, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { opened } from '../../support/trace-files.js';

const TEXT = readFileSync(SAMPLE, 'utf8');
const saved = (content: string | Buffer) =>
  join(writeFiles(tempFolder(), { 't.prose.jsonl': content }), 't.prose.jsonl');
const contentOf = ({ traces: { store } }) => store.where(() => true).map(({ id }) => store.execution(id));

describe('trace files', () => {
  const utf16 = Buffer.from(`\ufeff${TEXT}`, 'utf16le');
  for (const [how, content] of Object.entries({
    'CRLF and blank lines': `\r\n${TEXT.replaceAll('\n', '\r\n\r\n')}`,
    'a byte order mark': `\ufeff${TEXT}`,
    'UTF-16': utf16,
    'big-endian UTF-16': Buffer.from(utf16).swap16(),
    'no last newline, joined to itself': `${TEXT.trimEnd()}\ufeff${TEXT}`,
    'a cut-off last line': `${TEXT}{"seq":999,"id":"x","t":0,"ty`,
  })) {
    it(`reads a file with ${how} like a clean one`, async () => {
      const [clean, odd] = [await opened(SAMPLE), await opened(saved(content))];
      assert.deepEqual([clean.traces.store.size, odd.problems], [15, []]);
      assert.deepEqual(contentOf(odd), contentOf(clean));
    });
  }

  it('names the line and the cause of anything else', async () => {
    const lines = TEXT.split('\n');
    const { problems, traces } = await opened(
      saved(lines.toSpliced(5, 0, '{"broken', '{"type":"step.start","id":"x","t":1,"step":7}').join('\n')),
    );
    assert.match(problems.join('\n'), /line 6 was skipped: it is not JSON\.\n.*line 7 was skipped: step: Invalid type/);
    assert.equal(traces.store.size, 15);
    for (const [content, message] of [
      ['', /is empty/],
      ['\n\nname,age\n', /line 3: this is neither/],
      ['{\n"a": oops\n}', /not valid JSON/],
      [TEXT.replace('"version":1', '"version":2'), /line 1: .*version 2.*Update Prose Console/],
    ] as const)
      await assert.rejects(opened(saved(content)), message);
  });

  it("opens a record of the original console's API", async () => {
    const observer = consoleObserver({ enabled: false });
    await createFlow('old')
      .step('a', () => ({ n: 1 }))
      .build()
      .execute({ id: 4 }, {}, { observer, correlationId: 'c1' });
    const { traces, idOf } = await opened(saved(JSON.stringify(observer.events.getExecution('c1'), undefined, 2)));
    const { input, state } = inspect(traces, { execution: idOf('c1'), step: 0 });
    assert.deepEqual([input, state.full], [{ id: 4 }, { n: 1 }]);
  });

  it('exports an execution with the flows that it ran, and a search result', async () => {
    const { traces, idOf } = await opened(SAMPLE);
    for (const [target, flows] of [
      [{ execution: idOf('order-1041') }, ['process-order', 'notify-customer']],
      [{ query: 'status:rejected' }, ['process-order', 'onboard-user']],
    ] as const) {
      const plan = planExport(traces, target);
      const file = join(tempFolder(), plan.name);
      await writeTraceFile(file, traces.store, await plan.ids());
      const copy = contentOf(await opened(file));
      assert.deepEqual(
        copy.map(({ flow }) => flow),
        flows,
      );
      assert.deepEqual(
        copy,
        copy.map(({ id }) => traces.store.execution(id)),
      );
    }
  });

  it('links to this checkout from a trace that was recorded on Windows', async () => {
    const windows = TEXT.replace(/(file:\/\/)?\/home\/dev\/shop[\w./@-]*/g, (path, isUrl) =>
      isUrl ? path.replace('/home/dev', '/C:/ci') : path.replace('/home/dev', 'C:/ci').replaceAll('/', '\\\\'),
    );
    const { traces, idOf } = await opened(saved(windows), copyOfShop());
    const { location } = inspect(traces, { execution: idOf('order-1042') }).error.frames[0];
    assert.match(location.file, /^C:\\ci/);
    assert.equal((await traces.locator.locate({ frame: location })).label, 'src/services/gateway.ts:29');
  });

  it('records many processes at once with no editor, and keeps the exit code', async () => {
    const test = (n: number) => `import { it } from 'node:test'; import { createFlow } from '@celom/prose';
      const flow = createFlow('f${n}').step('a', ({ input }) => { if (input.n === 49 && ${n} === 3) throw new Error('\\x1b[31mboom'); }).build();
      it('runs', async () => { for (let n = 0; n < 50; n++) await flow.execute({ n }, {}); });`;
    const folder = project(Object.fromEntries([0, 1, 2, 3].map((n) => [`f${n}.test.js`, test(n)])));
    const cli = (...args: string[]) => run(['node', CLI, ...args], folder, { PROSE_CONSOLE_DIR: tempFolder() });
    assert.equal(
      (await cli('run', '--record', 'out/ci.prose.jsonl', '--', 'node', '--test', '--test-concurrency=4')).code,
      1,
    );
    const found = JSON.parse((await cli('search', 'is:test', 'out/ci.prose.jsonl', '--json', '--limit=999')).stdout);
    assert.deepEqual([found.length, found.filter(({ status }) => status === 'completed').length], [200, 199]);
    const { stdout } = await cli('show', '--file', 'out/ci.prose.jsonl');
    assert.match(
      stdout,
      /^f3 {2}failed.*\n.*test.*\nfailed test: runs\ninput \{n: 49\}\n\n✕ a .*\n\nError: boom\n {2}at .*f3\.test\.js:2/,
    );
    const { steps } = JSON.parse((await cli('show', found[0].id, '--file', 'out/ci.prose.jsonl', '--json')).stdout);
    assert.match(steps[0].source, /^f\d\.test\.js:2$/);
    const mistake = await cli('search', 'a stauts:x');
    assert.deepEqual([mistake.code, mistake.stderr.split('\n').slice(1, 3)], [2, ['  a stauts:x', '    ^^^^^^']]);
  });
});
