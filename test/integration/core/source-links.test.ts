import assert from 'node:assert/strict';
import { existsSync, readdirSync, renameSync, rmSync, statSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { flowsEditedSince } from '../../../extension/core/features/rerun/unloaded-edits.js';
import { PanelSession } from '../../../extension/core/panel/session.js';
import { failureMark, failuresToMark, standingFailure } from '../../../extension/core/present/failure-mark.js';
import { buildGraph } from '../../../extension/core/present/graph.js';
import { promptFor } from '../../../extension/core/present/prompt.js';
import { outcomesIn } from '../../../extension/core/present/step-outcomes.js';
import { followLine } from '../../../extension/core/source/follow-line.js';
import { VersionStore } from '../../../extension/core/source/frames/version-store.js';
import { Indexer } from '../../../extension/core/source/index/indexer.js';
import { WorkspacePaths } from '../../../extension/core/source/paths.js';
import { sourceLines } from '../../../extension/core/source/source-lines.js';
import { textUnder } from '../../support/comparison.js';
import { consoleOn } from '../../support/console.js';
import { CLI, project, tempFolder, writeFiles } from '../../support/files.js';
import { run, until } from '../../support/processes.js';

const PROSE = `import { createFlow } from '@celom/prose';`;
const MAIN = `${PROSE} import { charge } from './lib/pay.js';
await createFlow('pay').step('charge', () => charge()).build().execute({}, {}).catch(() => {});`;
const PAY = `export function charge() {\n  throw new Error('declined');\n}\n`;
const flowsIn = (folder: string) => new Indexer([folder]).result().flows;

/** Records a script, and gives what `show` then prints in a folder. */
async function recorded(folder: string, command = ['main.js']) {
  const file = join(tempFolder(), 'run.prose.jsonl');
  await run(['node', CLI, 'run', '--record', file, '--', 'node', ...command], folder);
  return async (cwd = folder) => (await run(['node', CLI, 'show', '--file', file], cwd)).stdout;
}

async function watched(folder: string) {
  const view = consoleOn(folder);
  await run(['node', CLI, 'run', '--', 'node', 'main.js'], folder, view.env);
  await view.live.catchUp();
  return view;
}

describe('a frame in `show`', () => {
  it('follows edits and a rename, and is never a copy in another folder', async () => {
    const folder = project({ 'main.js': MAIN.replace('./lib', './src/lib'), 'src/lib/pay.js': PAY, 'lib/pay.js': PAY });
    const show = await recorded(folder);
    assert.match(await show(), /at charge src\/lib\/pay\.js:2\n/);
    writeFiles(folder, { 'src/lib/pay.js': `// One\n// Two\n${PAY}` });
    renameSync(join(folder, 'src/lib/pay.js'), join(folder, 'src/gateway.js'));
    assert.match(await show(), /at charge src\/gateway\.js:4\n/);
    rmSync(join(folder, 'src/gateway.js'));
    assert.match(await show(), /at charge src\/lib\/pay\.js:2 \(that file is gone\)\n/);
  });

  it('is followed though nobody looked at the failure before the edit', async () => {
    const folder = project({ 'main.js': MAIN, 'lib/pay.js': PAY });
    const { traces, env } = consoleOn(folder);
    const watching = traces.locator.frames.watchFailures();
    await run(['node', CLI, 'run', '--record', 'run.prose.jsonl', '--', 'node', 'main.js'], folder, env);
    const kept = join(env.PROSE_CONSOLE_DIR, 'sources');
    await until(() => existsSync(kept) && readdirSync(kept).filter((name) => name.endsWith('.json')).length === 2);
    watching.dispose();
    writeFiles(folder, { 'lib/pay.js': `// One\n${PAY}` });
    const { stdout } = await run(['node', CLI, 'show', '--file', 'run.prose.jsonl'], folder, env);
    assert.match(stdout, /at charge lib\/pay\.js:3\n/);
  });

  it('is followed with no word of the source on disk', async () => {
    const folder = project({ 'main.js': MAIN, 'lib/pay.js': `const password = 'planted7source';\n${PAY}` });
    assert.match(await (await recorded(folder))(), /at charge lib\/pay\.js:3\n/);
    const kept = textUnder(join(process.env.PROSE_CONSOLE_DIR, 'sources'));
    assert.ok(kept.includes(join(folder, 'lib')) && !/planted7source|declined/.test(kept));
  });

  it('says that it cannot know, of a file that was edited before any console saw it', async () => {
    const folder = project({ 'main.js': MAIN, 'lib/pay.js': PAY });
    const show = await recorded(folder);
    writeFiles(folder, { 'lib/pay.js': `\n${PAY}` });
    assert.match(await show(), /lib\/pay\.js:2 \(the line may have moved since\)/);
  });

  it('does not count the lines of a text that was saved after the app started, and before its first execution', async () => {
    const edited = `function refund() {\n  throw new Error('late');\n}\n${PAY}`;
    const save = `(await import('node:fs')).writeFileSync('lib/pay.js', ${JSON.stringify(edited)});`;
    const show = await recorded(project({ 'main.js': `${save}\n${MAIN}`, 'lib/pay.js': PAY }));
    assert.match(await show(), /lib\/pay\.js:2 \(the line may have moved since\)/);
  });

  for (const sourcesContent of [true, false]) {
    it(`is the source of compiled code, also after a rebuild, ${sourcesContent ? 'with' : 'without'} sources in the map`, async () => {
      const folder = project({ 'src/main.ts': MAIN, 'src/lib/pay.ts': `type A = 1;\n\n${PAY}` });
      const options = { bundle: true, packages: 'external', format: 'esm', sourcemap: true, sourcesContent };
      const build = () =>
        buildSync({ ...options, absWorkingDir: folder, entryPoints: ['src/main.ts'], outdir: 'dist' });
      build();
      const show = await recorded(folder, ['dist/main.js']);
      assert.match(await show(), /at charge src\/lib\/pay\.ts:4\n/);
      writeFiles(folder, { 'src/lib/pay.ts': `console.log(1);\ntype A = 1;\n\n${PAY}` });
      assert.match(await show(), /at charge src\/lib\/pay\.ts:5\n/);
      build();
      assert.match(await show(), /at charge src\/lib\/pay\.ts:5\n/);
    });
  }

  it('is not taken at its word where Node mapped it, and the build is older than the source', async () => {
    const folder = project({ 'src/main.ts': MAIN, 'src/lib/pay.ts': PAY });
    const options = { bundle: true, packages: 'external', format: 'esm', sourcemap: true };
    buildSync({ ...options, absWorkingDir: folder, entryPoints: ['src/main.ts'], outdir: 'dist' });
    const command = ['--enable-source-maps', 'dist/main.js'];
    const showFresh = await recorded(folder, command);
    writeFiles(folder, { 'src/lib/pay.ts': `function refund() {\n  throw new Error('late');\n}\n${PAY}` });
    const showStale = await recorded(folder, command);
    for (const show of [showStale, showFresh])
      assert.match(await show(), /pay\.ts:2 \(the line may have moved since\)/);
  });

  it('is the workspace’s file for one at the root of a container, but not for another project’s', async () => {
    const files = { 'main.js': MAIN.replace('./lib', '.'), 'pay.js': PAY };
    const [here, unrelated, container] = [project(files), project({ 'pay.js': PAY }), project(files)];
    const show = await recorded(container);
    rmSync(container, { recursive: true });
    assert.match(await show(here), /at charge pay\.js:2\n/);
    assert.ok((await show(unrelated)).includes(`at charge ${join(container, 'pay.js')}:2\n`));
  });
});

describe('the failure mark', () => {
  it('is on the handler of the innermost cause, where the error has no stack', async () => {
    const script = `${PROSE} const child = createFlow('child')
      .step('inner', () => Promise.reject('no')).build();
      await createFlow('parent').step('outer', () => child.execute({}, {})).build().execute({}, {}).catch(() => {});`;
    const { traces, ended } = await watched(project({ 'main.js': script }));
    const [parent] = await ended(1, 'parent');
    assert.equal((await failureMark(traces, parent.id)).location.line, 2);
  });

  it('follows the open execution into its child flow, and says when it is older than an edit', async () => {
    const script = `${PROSE} const child = createFlow('child')
      .step('inner', ({ input }) => input.isBad && Promise.reject('no')).build();
      const parent = createFlow('parent').step('outer', ({ input }) => child.execute(input, {})).build();
      for (const isBad of [true, false]) await parent.execute({ isBad }, {}).catch(() => {});`;
    const folder = project({ 'main.js': script });
    const file = join(folder, 'main.js');
    const { traces, ended } = await watched(folder);
    const [failed] = await ended(2, 'parent');
    await traces.index.ready();
    const inner = (open?: string) => outcomesIn(traces, file, open).find(({ location }) => location.line === 2).status;
    assert.deepEqual([inner(), inner(failed.id)], ['completed', 'failed']);
    assert.deepEqual([failuresToMark(traces, undefined), failuresToMark(traces, failed.id)], [[], [failed]]);
    assert.equal((await failureMark(traces, failed.id)).text, '✕ Thrown value: "no"');
    assert.deepEqual(flowsEditedSince(traces, failed.id, failed.process), []);

    writeFiles(folder, { 'main.js': script.replace("'no'", "'never'") });
    await traces.index.rescan();
    assert.equal((await failureMark(traces, failed.id)).text, '✕ Before the last edit: Thrown value: "no"');
    assert.ok(flowsEditedSince(traces, failed.id, failed.process).includes('child'));
  });

  it("goes by when an execution ran, in every view, where the app's clock was wrong", async () => {
    const script = `${PROSE} await createFlow('f').step('a', () => Promise.reject('no')).build().execute({}, {}).catch(() => {});`;
    const folder = project({ 'main.js': script });
    const file = join(folder, 'main.js');
    const { traces, trace, ended } = await watched(folder);
    const [{ id: original, process }] = await ended(1);
    for (const recorded of traces.store.events(original)) {
      const event = { ...recorded, id: 'skewed', ...(recorded.type === 'flow.start' && { ts: 1e12 }) };
      traces.store.add(process, event, JSON.stringify(event), { ranAt: Date.now() });
    }
    await traces.index.ready();
    const saysEdited = async () =>
      [
        trace('skewed').notes,
        buildGraph(traces, 'f', 'skewed').notes,
        outcomesIn(traces, file, 'skewed'),
        [await failureMark(traces, 'skewed')],
      ].map((shown) => shown.some(({ text }) => /edit|has changed/.test(text)));
    assert.deepEqual(await saysEdited(), [false, false, false, false]);

    writeFiles(folder, { 'main.js': script.replace("'no'", "'never'") });
    const later = new Date(Date.now() + 1000);
    utimesSync(file, later, later);
    await traces.index.rescan();
    assert.deepEqual(await saysEdited(), [true, true, true, true]);
  });

  it('is neither set nor cleared by a rerun', () => {
    const [failed, completed] = [{ status: 'failed' }, { status: 'completed' }];
    assert.equal(standingFailure([completed, { ...failed, rerunOf: 'a' }]), undefined);
    assert.equal(standingFailure([failed, { ...completed, rerunOf: 'a' }]), failed);
  });
});

describe('a frame in the panel', () => {
  it('names its execution, by which it is followed through an unsaved edit', async () => {
    const folder = project({ 'main.js': MAIN, 'lib/pay.js': PAY });
    const { live, traces, ended } = await watched(folder);
    const [{ id }] = await ended(1);
    const posted = [];
    const session = new PanelSession(live, { post: (message) => posted.push(message) });
    await session.receive({ type: 'request', id: 1, method: 'inspect', args: [{ execution: id, step: 0 }] });
    const [{ location: frame, execution }] = posted[0].result.outline.error.frames;
    assert.equal(execution, id);
    // As the editor gives a setting.
    traces.paths.mappings = new Proxy({}, {});
    traces.index.notify({ file: join(folder, 'lib/pay.js'), text: `\n\n\n${PAY}` });
    assert.equal((await traces.locator.locate({ frame, execution })).label, 'lib/pay.js:5');
  });
});

describe('following a line', () => {
  it('does not take another statement, or an equal one, for it', () => {
    assert.equal(followLine('a\nthrow new Error(reason);\nc', 'a\nreturn total;\nc', 2), undefined);
    assert.equal(followLine('if (a)\nthrow e;\nif (b)\nthrow e;', 'if (b)\nthrow e;', 2), undefined);
    assert.equal(followLine('f() {\nthrow e;\n}\ng() {\nb\nc\nd\n}', 'g() {\nb\nc\nd\n}\nf() {\nthrow e;\n}', 2), 7);
  });
});

describe('links', () => {
  it('indexes a linked folder once, and follows no cycle', () => {
    const folder = writeFiles(tempFolder(), {
      'shared/restock.mjs': `${PROSE} import { NAME } from './name.mjs'; createFlow(NAME).build();`,
      'shared/name.mjs': `export const NAME = 'restock';`,
      'shop/src/a.mjs': `${PROSE} import { NAME } from '../alias/name.mjs'; createFlow(NAME).build();`,
      'shop/src/name.mjs': `export const NAME = 'own';`,
    });
    const links = { 'shop/flows': 'shared', 'shop/twice': 'shared', 'shop/alias': 'shop/src', 'shared/up': '.' };
    for (const [link, target] of Object.entries(links)) symlinkSync(join(folder, target), join(folder, link), 'dir');
    assert.deepEqual(
      flowsIn(join(folder, 'shop')).map(({ name }) => name),
      ['restock', 'own'],
    );
  });

  it('shows a frame in a linked folder by its path in the workspace, and quotes nothing from outside', async () => {
    const outside = project({
      'flow.js': `${PROSE}\nawait createFlow('pay').step('charge', () => {\n// PRIVATE\nthrow new Error('no'); }).build().execute({}, {}).catch(() => {});`,
    });
    const folder = project({ 'main.js': `import './linked/flow.js';`, '.env': 'PRIVATE' });
    symlinkSync(outside, join(folder, 'linked'), 'dir');
    symlinkSync(join(outside, 'flow.js'), join(folder, '.out.js'));
    symlinkSync(join(folder, '.env'), join(folder, 'env.js'));
    const { traces, ended } = await watched(folder);
    const prompt = await promptFor(traces, (await ended(1))[0].id);
    assert.match(prompt, / linked\/flow\.js:4\n/);
    assert.doesNotMatch(prompt, /PRIVATE/);
    for (const name of ['.out.js', 'env.js', 'linked/flow.js'])
      assert.equal(await sourceLines(new WorkspacePaths([folder]), join(folder, name)), undefined);
  });
});

describe('the index', () => {
  it('finds flows that start with `new FlowBuilder`, built or not', () => {
    const folder = writeFiles(tempFolder(), {
      'a.ts': `import { FlowBuilder } from '@celom/prose'; new FlowBuilder('x').step('a', () => {}).build();`,
      'b.ts': `import * as prose from '@celom/prose'; new prose.FlowBuilder('y').step('a', f).step('b', f);`,
      'c.ts': `class FlowBuilder {} new FlowBuilder('z').step('a', f).build();`,
    });
    assert.deepEqual(
      flowsIn(folder).map(({ name, steps }) => `${name} ${steps.length}`),
      ['x 1', 'y 2'],
    );
  });

  it('reads `outDir` among comments, and takes the most specific of a package’s exports', () => {
    const exports = { './*': './wrong/*.js', './names/*': { import: './right/*.js' } };
    const folder = writeFiles(tempFolder(), {
      'tsconfig.json': `{ "extends": "./a/b.json", /*\n"outDir": "app",\n*/ "compilerOptions": { "outDir": "./lib/", }, }`,
      'lib/a.js': `${PROSE} createFlow('built').build();`,
      'app/a.ts': `${PROSE} import { NAME } from 'names/names/a'; createFlow(NAME).build();`,
      'names/package.json': JSON.stringify({ name: 'names', exports }),
      'names/wrong/names/a.ts': `export const NAME = 'wrong';`,
      'names/right/a.ts': `export const NAME = 'right';`,
    });
    assert.deepEqual(
      flowsIn(folder).map(({ name }) => name),
      ['right'],
    );
  });

  it('counts an edit to a helper as a change of the flow, and an edit beside it as none', () => {
    const files = {
      'flow.ts': `${PROSE} import { price } from './barrel.js'; createFlow('f').step('a', () => ({ total: price() })).build();`,
      'barrel.ts': `export * from './price.js';`,
      'price.ts': `const { rate } = require('./rate.js'); export const price = () => 2 * rate; export const other = 1;`,
      'rate.ts': `exports.rate = 3;`,
    };
    const folder = writeFiles(tempFolder(), files);
    for (const name of Object.keys(files)) utimesSync(join(folder, name), 1, 1);
    const indexer = new Indexer([folder]);
    const changedAfter = (name: string, from: string, to: string) => {
      indexer.update([{ file: join(folder, name), text: files[name].replace(from, to) }]);
      return indexer.result().flows[0].changedAt > 1000;
    };
    assert.equal(indexer.result().flows[0].changedAt, 1000);
    assert.equal(changedAfter('price.ts', 'other = 1', 'other = 5'), false);
    assert.equal(changedAfter('price.ts', '2 *', '4 *'), true);
    assert.equal(changedAfter('price.ts', '', ''), false);
    assert.equal(changedAfter('rate.ts', '3', '4'), true);
    utimesSync(join(folder, 'rate.ts'), 5, 5);
    assert.equal(flowsIn(folder)[0].changedAt, 5000);
  });

  it('counts a return to an earlier version as a change, once another has been saved', () => {
    const folder = tempFolder();
    const file = join(folder, 'flow.ts');
    const indexer = new Indexer([folder]);
    const changedAtAfterSaving = (step: string, second: number) => {
      writeFiles(folder, { 'flow.ts': `${PROSE} createFlow('f').step('${step}', () => {}).build();` });
      utimesSync(file, second, second);
      indexer.update([{ file }]);
      return indexer.result().flows[0].changedAt;
    };
    assert.deepEqual(
      ['a', 'b', 'a'].map((step, at) => changedAtAfterSaving(step, at + 1)),
      [1000, 2000, 3000],
    );
  });
});

describe('the versions that are kept of source files', () => {
  it('are private, bounded, and passed over when damaged', () => {
    const directory = tempFolder('user');
    const store = new VersionStore(directory, { versions: 40, bytes: 1e6, bytesEach: 1000, ageMs: 1e9 });
    const times = { bornAt: 0, modifiedAt: 0, from: 0, seenAt: 0, until: 0 };
    for (let n = 0; n < 100; n++) store.keep({ ...times, file: '/a.js', identity: '1', text: `${n}` });
    store.keep({ ...times, file: '/large.js', identity: '2', text: 'x'.repeat(1000) });
    const folder = join(directory, 'sources');
    const names = readdirSync(folder);
    assert.ok(names.length >= 38 && names.length <= 40, `${names.length}`);
    assert.deepEqual([statSync(folder).mode & 0o777, statSync(join(folder, names[0])).mode & 0o777], [0o700, 0o600]);
    writeFiles(folder, { [names[0]]: '{"file":' });
    assert.deepEqual([store.at('/a.js').length, store.at('/large.js')], [names.length - 1, []]);
  });
});
