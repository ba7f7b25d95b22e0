import assert from 'node:assert/strict';
import { join } from 'node:path';
import { flowReport } from '../../../extension/core/present/catalog.js';
import { WorkspacePaths } from '../../../extension/core/source/paths.js';
import { consoleOn } from '../../support/console.js';
import { project, tempFolder, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';

const IMPORTS = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer'; const options = { observer: consoleObserver(), throwOnError: false };`;

async function ran(files: Record<string, string>, ...scripts: string[]) {
  const folder = project(files);
  const viewer = consoleOn(folder);
  for (const script of scripts) await run(['node', script], folder, viewer.env);
  await viewer.live.catchUp();
  await viewer.traces.index.ready();
  const where = async (target) =>
    viewer.traces.locator
      .locate(target)
      .then(({ label, problem, caveat }) => problem ?? [label, caveat].filter(Boolean).join(' '));
  return { ...viewer, folder, where, all: await viewer.ended(scripts.length) };
}

describe('from a trace to its source', () => {
  it('says that a trace is older than an edit, and still links to the right step', async () => {
    const chain = (extra: string) =>
      `${IMPORTS}\ncreateFlow('f')${extra}\n.step('a', () => {})\n.breakIf(() => false)\n.step('b', () => {}).build().execute({}, {}, options);`;
    const {
      all: [{ id }],
      traces,
      trace,
      where,
      folder,
    } = await ran({ 'main.js': chain('') }, 'main.js');
    const edit = (text: string) => (traces.index.notify({ file: join(folder, 'main.js'), text }), traces.index.ready());
    await edit(`\n\n${chain('')}`);
    assert.deepEqual(trace(id).notes, []);
    await edit(chain(`\n.step('new', () => {})`).replace("'b'", "'renamed'"));
    assert.match(trace(id).notes[0].text, /has been edited since this ran/);
    assert.deepEqual(
      [await where({ row: { execution: id, step: 0 } }), await where({ row: { execution: id, step: 1 } })],
      ['main.js:4', 'main.js:5'],
    );
    assert.match(await where({ row: { execution: id, step: 2 } }), /no step named b in f\. It may have been renamed/);
  });

  it('tells two flows of one name apart by their steps, and by where they ran', async () => {
    const flow = (step: string) =>
      `${IMPORTS} createFlow('same').step('${step}', () => {}).build().execute({}, {}, options);`;
    const { traces, all, where } = await ran(
      {
        'a/flow.js': flow('x'),
        'b/flow.js': flow('x'),
        'b/main.js': `import './flow.js';`,
        'c/flow.js': flow('y'),
        'a/main.js': `import '../c/flow.js';`,
      },
      'b/main.js',
      'a/main.js',
    );
    assert.deepEqual(
      traces.directory.all().map((each) => `${each.where} ${each.executions.length}`),
      ['a/flow.js 0', 'b/flow.js 1', 'c/flow.js 1'],
    );
    assert.equal(await where({ row: { execution: all[0].id, step: 0 } }), 'b/flow.js:1');
  });

  it('says why a source cannot be found', async () => {
    const files = {
      '.gitignore': 'hidden.js',
      'hidden.js': `${IMPORTS} createFlow('hidden').step('a', () => {}).build().execute({}, {}, options);`,
      'main.js': `${IMPORTS} import { cwd } from 'node:process';\ncreateFlow('f').step('a', cwd).build().execute({}, {}, options);`,
    };
    const { summaries, where } = await ran(files, 'hidden.js', 'main.js');
    assert.match(
      await where({ row: { execution: summaries('hidden')[0].id, step: 0 } }),
      /No flow named hidden is in this workspace/,
    );
    assert.match(
      await where({ flowKey: 'f', step: 'a' }),
      /^main\.js:2 This is the step in its chain, because the handler is cwd, and it is imported from 'node:process'/,
    );
    assert.match(
      await where({ frame: { file: '/elsewhere/app.js', line: 1, column: 1 } }),
      /not on this machine.*prose\.pathMappings/,
    );
  });

  it('finds the files of another checkout, and never one above the workspace by a relative path', () => {
    const folder = writeFiles(tempFolder(), { 'ws/src/my steps/a.ts': '', 'ws/index.ts': '', 'secret.ts': '' });
    const paths = new WorkspacePaths([join(folder, 'ws')]);
    for (const reported of [
      'C:\\build\\shop\\src\\my steps\\a.ts',
      'file:///D:/x/src/my%20steps/a.ts',
      '/home/ci/shop/src/my steps/a.ts',
      'webpack://shop/./src/my steps/a.ts',
    ]) {
      assert.equal(paths.local(reported), join(folder, 'ws/src/my steps/a.ts'));
    }
    assert.deepEqual([paths.local('/other/project/index.ts'), paths.local('../secret.ts')], [undefined, undefined]);
  });
});

describe('the views of an execution', () => {
  it('shows a failure outside any step as such', async () => {
    const script = `${IMPORTS}
      await createFlow('guard').step('a', () => {}).stepIf('b', (ctx) => ctx.state.no.such, () => {}).build().execute({}, {}, options);
      await createFlow('exit').breakIf(() => { throw new Error('in a break'); }).build().execute({}, {}, options);
      await createFlow('wait').step('a', () => Promise.reject('no'), { maxAttempts: 2, delayMs: 9000 }).build().execute({}, {}, { ...options, timeout: 20 });`;
    const { summaries, outline, trace, inspect } = await ran({ 'main.js': script }, 'main.js');
    const focus = (flow: string) => inspect(trace(summaries(flow)[0].id).focus);
    assert.deepEqual(outline(summaries('guard')[0].id), [
      'guard failed',
      '  a completed',
      '  outside any step failed',
      '  b notReached',
    ]);
    assert.deepEqual(
      [focus('guard').error.name, focus('exit').title, focus('exit').error.message, focus('wait').error.name],
      ['TypeError', 'break_0', 'in a break', 'TimeoutError'],
    );
    assert.match(focus('wait').notes[0].text, /while a was waiting to retry/);
    assert.deepEqual(
      trace(summaries('wait')[0].id).rows[1].bars.map(({ kind }) => kind),
      ['failed', 'wait'],
    );
  });

  it('counts runs, errors, retries and skips for the catalog', async () => {
    const script = `${IMPORTS} let tries = 0;
      const flow = createFlow('f').step('a', ({ input }) => { if (input.n === 0 && !tries++) throw 1; if (input.n === 1) throw 2; }, { maxAttempts: 2, delayMs: 1 })
        .stepIf('b', ({ input }) => input.n === 0, () => {}).breakIf(() => true).step('c', () => {}).build();
      for (const n of [0, 1, 2, 3]) await flow.execute({ n }, {}, options);`;
    const { traces, all } = await ran({ 'main.js': script }, 'main.js');
    const { flow, steps, latest } = flowReport(traces, 'f');
    const durations = all.map(({ duration }) => duration).sort((a, b) => a - b);
    assert.deepEqual([flow.runs, flow.errorRate, flow.retryRate, latest[0].id], [4, 0.25, 0.5, all[3].id]);
    assert.ok(Math.abs(flow.p50 - (durations[1] + durations[2]) / 2) < 1e-9);
    assert.deepEqual(
      steps.map(({ name, runs, skips, errorRate, retryRate }) => [name, runs, skips, errorRate, retryRate]),
      [
        ['a', 4, 0, 0.25, 0.5],
        ['b', 1, 2, 0, 0],
        ['break_2', 3, 0, 0, 0],
        ['c', 0, 0, 0, 0],
      ],
    );
  });
});
