import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { consoleOn } from '../../support/console.js';
import { CLI, project, ROOT, tempFolder, writeFiles } from '../../support/files.js';
import { run, start, until } from '../../support/processes.js';

const ESM = `import { createFlow } from '@celom/prose';`;
const CJS = `const { createFlow } = require('@celom/prose');`;
const flow = (name: string) => `createFlow('${name}').step('add', () => ({ sum: 2 })).build().execute({}, {})`;
const traced = (...command: string[]) => ['node', CLI, 'run', '--', ...command];

describe('tracing an unchanged app', function () {
  this.timeout(90_000);

  const runners: Record<string, [files: Record<string, string>, command: string[], flows: string[]]> = {
    node: [{ 'main.js': `${ESM} await ${flow('a')};` }, ['node', 'main.js'], ['a']],
    'node with require()': [{ 'main.cjs': `${CJS} ${flow('a')};` }, ['node', 'main.cjs'], ['a']],
    'tsx with ESM': [{ 'main.ts': `${ESM} const n: number = 1; await ${flow('a')};` }, ['tsx', 'main.ts'], ['a']],
    'tsx with CommonJS': [
      { 'package.json': '{}', 'main.ts': `${ESM} const n: number = 1; ${flow('a')};` },
      ['tsx', 'main.ts'],
      ['a'],
    ],
    'an npm script': [
      { 'package.json': '{ "scripts": { "go": "node main.mjs" } }', 'main.mjs': `${ESM} ${flow('a')};` },
      ['npm', 'run', 'go'],
      ['a'],
    ],
    'node --test': [
      { 'a.test.js': `${ESM} import test from 'node:test'; test('a', () => ${flow('a')});` },
      ['node', '--test', 'a.test.js'],
      ['a'],
    ],
    ...Object.fromEntries(
      ['forks', 'threads'].map((pool) => [
        `Vitest with ${pool}`,
        [
          {
            'a.test.ts': `${ESM} import { test } from 'vitest'; test('a', async () => { await ${flow('a')}; await ${flow('b')}; });`,
          },
          ['vitest', 'run', `--pool=${pool}`],
          ['a', 'b'],
        ],
      ]),
    ),
    Jest: [
      {
        'package.json': '{ "type": "module", "jest": { "transform": {} } }',
        'a.test.js': `${ESM} test('a', async () => { await ${flow('a')}; });`,
      },
      ['node', '--experimental-vm-modules', join(ROOT, 'node_modules/jest/bin/jest.js')],
      ['a'],
    ],
    'Jest, and instrument() as well': [
      {
        'package.json': '{ "type": "module", "jest": { "transform": {}, "setupFiles": ["./setup.js"] } }',
        'setup.js': `import { FlowBuilder } from '@celom/prose'; import { instrument } from 'prose-observer'; instrument(FlowBuilder);`,
        'a.test.js': `${ESM} import { jest } from '@jest/globals'; jest.useFakeTimers(); test('a', async () => { await ${flow('a')}; await ${flow('b')}; });`,
      },
      ['node', '--experimental-vm-modules', join(ROOT, 'node_modules/jest/bin/jest.js')],
      ['a', 'b'],
    ],
    'child processes and worker threads': [
      {
        'main.js': `import { execFileSync } from 'node:child_process'; import { Worker } from 'node:worker_threads';
          execFileSync(process.execPath, ['child.js']);
          const worker = new Worker('./worker.js').on('message', () => worker.terminate());`,
        'child.js': `${ESM} ${flow('child')};`,
        'worker.js': `${ESM} import { parentPort } from 'node:worker_threads'; await ${flow('worker')}; parentPort.postMessage(0); setInterval(() => {}, 99);`,
      },
      ['node', 'main.js'],
      ['child', 'worker'],
    ],
  };
  for (const [runner, [files, command, flows]] of Object.entries(runners)) {
    it(`works with ${runner}, in paths with spaces`, async () => {
      const folder = project(files, 'my app');
      const { env, ended, traces } = consoleOn(folder, { directory: tempFolder('my home') });
      const { code, stderr } = await run(traced(...command), folder, env);
      assert.equal(code, 0, stderr);
      assert.doesNotMatch(stderr, /prose/i);
      const summaries = await ended(flows.length);
      assert.deepEqual(
        summaries.map((summary) => `${summary.flow} ${summary.status}`).sort(),
        flows.map((name) => `${name} completed`),
      );
      const { site, plan } = traces.store.execution(summaries[0].id);
      assert.ok(site.file.startsWith(folder), site.file);
      assert.equal(plan[0].site.line, 1);
    });
  }

  it('works from the installed package, beside an existing NODE_OPTIONS, and records once', async () => {
    const folder = project({
      'main.js': `${ESM} await ${flow('a')}; console.log(globalThis.mine);`,
      'mine.cjs': `globalThis.mine = 'kept';`,
    });
    const { env, ended, live } = consoleOn(folder);
    const command = ['node', '--import', 'prose-observer/register', 'main.js'];
    for (const each of [command, traced(...command)])
      assert.equal((await run(each, folder, { ...env, NODE_OPTIONS: '--require ./mine.cjs' })).stdout, 'kept\n');
    await live.catchUp();
    assert.equal((await ended(2)).length, 2);
  });

  it('nests flows across two copies of Prose, with nothing of ours installed', async () => {
    const folder = writeFiles(tempFolder(), {
      'a/main.mjs': `${ESM} import { inner } from '../b/inner.mjs'; await createFlow('outer').step('call', inner).build().execute({}, {});`,
      'b/inner.mjs': `${ESM} export const inner = () => ${flow('inner')};`,
    });
    for (const name of ['a', 'b'])
      cpSync(join(ROOT, 'node_modules/@celom/prose'), join(folder, name, 'node_modules/@celom/prose'), {
        recursive: true,
        dereference: true,
      });
    const { env, ended, outline } = consoleOn(folder);
    await run(traced('node', 'a/main.mjs'), folder, env);
    assert.deepEqual(outline((await ended(1, 'outer'))[0].id), [
      'outer completed',
      '  call completed',
      '    inner completed',
      '      add completed',
    ]);
  });

  it('reaches a Prose whose text it does not know, by its entry file', async () => {
    const source = readFileSync(join(ROOT, 'node_modules/@celom/prose/dist/index.js'), 'utf8');
    const folder = writeFiles(tempFolder(), {
      'node_modules/@celom/prose/package.json': '{ "type": "module", "exports": "./dist/index.js" }',
      'node_modules/@celom/prose/dist/index.js': source.replace(/\bpipe\(/g, 'through('),
      'main.mjs': `${ESM} await ${flow('a')};`,
      'main.cjs': `${CJS} ${flow('b')};`,
    });
    const { env, ended } = consoleOn(folder);
    for (const file of ['main.mjs', 'main.cjs']) await run(traced('node', file), folder, env);
    assert.equal((await ended(2)).length, 2);
  });

  it("gives the app Prose's file as it is on disk", async () => {
    const folder = project({
      'main.js': `import { readFileSync } from 'node:fs'; import { readFile } from 'node:fs/promises';
        const url = new URL(import.meta.resolve('@celom/prose'));
        console.log([readFileSync(url), await readFile(url)].map((bytes) => bytes.toString() === readFileSync(url, 'utf8')));`,
    });
    assert.match((await run(traced('node', 'main.js'), folder)).stdout, /true, true/);
  });

  describe('behind a tool that passes on only NODE_OPTIONS', () => {
    const filter = (options: string) => `import { execFileSync } from 'node:child_process';
      execFileSync(process.execPath, ['main.js'], { env: { NODE_OPTIONS: ${options} }, stdio: 'inherit' });`;
    const files = {
      'main.js': `${ESM} await createFlow('a').step('s', () => ({ first: 'one-111', second: 'two-222' })).build().execute({}, {});`,
      'filter.js': filter('process.env.NODE_OPTIONS'),
      'normalise.js': filter(`process.env.NODE_OPTIONS.replace(/settings=.*\\.\\.\\//, '')`),
    };
    const hidden = { $: 'redacted' };

    it('keeps the keys of the launch, and those that were added on the way', async () => {
      const folder = project(files);
      const { env, ended, traces } = consoleOn(folder);
      const command = traced('env', 'PROSE_CONSOLE_REDACT_KEYS=second', 'node', 'filter.js');
      await run(command, folder, { ...env, PROSE_CONSOLE_REDACT_KEYS: 'first' });
      const [{ id }] = await ended(1);
      assert.deepEqual(traces.store.execution(id).attempts[0].value, { first: hidden, second: hidden });
    });

    it('keeps the keys of prose-observer/register', async () => {
      const folder = project(files);
      const { env, ended, traces } = consoleOn(folder);
      const variables = { NODE_OPTIONS: '--import prose-observer/register', PROSE_CONSOLE_REDACT_KEYS: 'first' };
      const launcher = start(traced('node', '-e', 'console.log("up"); setInterval(() => {}, 99)'), folder, env);
      await launcher.printed(/up/);
      await run(['node', 'filter.js'], folder, { ...env, ...variables });
      const [{ id }] = await ended(1);
      await launcher.stop();
      assert.deepEqual(traces.store.execution(id).attempts[0].value, { first: hidden, second: 'two-222' });
    });

    it('traces nothing if the settings are lost all the same', async () => {
      const folder = project({
        ...files,
        'main.js': `${files['main.js']} console.log(Object.getOwnPropertySymbols(globalThis).map(String).join());`,
      });
      const { code, stdout } = await run(traced('node', 'normalise.js'), folder);
      assert.equal(code, 0);
      assert.doesNotMatch(stdout, /prose/);
    });
  });

  it('opens no socket and prints nothing in a process that never loads Prose', async () => {
    const folder = project({
      'main.js': `import { readdirSync } from 'node:fs'; setTimeout(() => console.log(readdirSync(process.env.PROSE_CONSOLE_DIR + '/processes').length), 300);`,
    });
    const { env } = consoleOn(folder);
    assert.deepEqual(await run(['node', '--import', 'prose-observer/register', 'main.js'], folder, env), {
      code: 0,
      signal: null,
      stdout: '0\n',
      stderr: '',
    });
  });

  for (const [ending, code] of [
    ['process.exit(3)', 3],
    ['throw new Error("uncaught")', 1],
    [`createFlow('b').step('x', () => Promise.reject(1)).build().execute({}, {})`, 1],
  ] as const) {
    it(`shows the whole trace of a script that ends with ${ending.slice(0, 28)}`, async () => {
      const folder = project({ 'main.js': `${ESM} await ${flow('a')}; ${ending};` });
      const { env, ended, outline } = consoleOn(folder);
      assert.equal((await run(traced('node', 'main.js'), folder, env)).code, code);
      assert.deepEqual(outline((await ended(1, 'a'))[0].id), ['a completed', '  add completed']);
    });
  }

  it('leaves what it traced for a console that opens afterwards', async () => {
    const [folder, directory] = [project({ 'main.js': `${ESM} await ${flow('a')};` }), tempFolder()];
    await run(traced('node', 'main.js'), folder, { PROSE_CONSOLE_DIR: directory });
    assert.equal((await consoleOn(folder, { directory }).ended(1))[0].flow, 'a');
  });

  describe('prose-console run', () => {
    it('passes on output, the exit code and signals', async () => {
      const env = { PROSE_CONSOLE_DIR: tempFolder('user') };
      const folder = project({
        'wait.js': `process.on('SIGTERM', () => process.exit(7)); console.log('up'); setInterval(() => {}, 99);`,
      });
      const echo = await run(
        traced('node', '-e', 'console.log(process.argv[1]); console.error("e"); process.exit(5)', '--', '--port'),
        folder,
        env,
      );
      assert.deepEqual(echo, { code: 5, signal: null, stdout: '--port\n', stderr: 'e\n' });
      for (const [signal, ending] of [
        ['SIGTERM', [7, null]],
        ['SIGINT', [null, 'SIGINT']],
      ] as const) {
        const app = start(traced('node', 'wait.js'), folder, env);
        await app.printed(/up/);
        const ended = await app.stop(signal);
        assert.deepEqual([ended.code, ended.signal], ending);
      }
      assert.deepEqual(readdirSync(join(env.PROSE_CONSOLE_DIR, 'launches')), []);
    });

    it('names a command that does not exist', async () => {
      const { code, stderr } = await run(traced('no-such-program'), tempFolder());
      assert.deepEqual(
        [code, stderr],
        [127, 'prose-console: cannot run no-such-program: no such command. Check its name and your PATH.\n'],
      );
    });

    it('explains a bundle that it cannot rewrite, and the lines that it gives do work', async () => {
      const folder = project({ 'main.js': `${ESM} await ${flow('a')};` });
      const bundle = (entry: string) =>
        buildSync({
          absWorkingDir: folder,
          entryPoints: [entry],
          bundle: true,
          minify: true,
          mangleProps: /^pipe$/,
          format: 'esm',
          platform: 'node',
          outfile: 'out/app.js',
          logLevel: 'silent',
        });
      const { env, ended } = consoleOn(folder);
      bundle('main.js');
      const { stderr } = await run(traced('node', 'out/app.js'), folder, env);
      assert.match(stderr, /No flows: Prose was not recognised in app\.js/);
      writeFiles(folder, { 'fixed.js': `${stderr.slice(stderr.indexOf('// npm'))} ${ESM} await ${flow('a')};` });
      bundle('fixed.js');
      assert.equal((await run(traced('node', 'out/app.js'), folder, env)).stderr, '');
      await ended(1);
      // With no spool to fall back on, the socket has to work from inside the bundle too.
      const directory = tempFolder();
      const server = start(['node', '--import', 'data:text/javascript,setInterval(()=>{},99)', 'out/app.js'], folder, {
        PROSE_CONSOLE_DIR: directory,
      });
      await until(() => readdirSync(join(directory, 'processes')).length);
      await consoleOn(folder, { directory }).ended(1);
      await server.stop();
    });

    it('explains production, another runtime, and an app that ran no flow', async () => {
      const folder = project({ 'main.js': `${ESM} await ${flow('a')};`, 'idle.js': ESM });
      assert.match(
        (await run(traced('node', 'main.js'), folder, { NODE_ENV: 'production' })).stderr,
        /NODE_ENV is production[^]*PROSE_CONSOLE=on/,
      );
      assert.match((await run(traced('git', '--version'), folder)).stderr, /no process loaded the preload/);
      assert.match(
        (await run(traced('node', 'main.js'), folder, { PROSE_CONSOLE: 'off' })).stderr,
        /PROSE_CONSOLE is off/,
      );
      assert.match((await run(traced('node', '-e', '0'), folder)).stderr, /@celom\/prose was not seen/);
      assert.match((await run(traced('node', 'idle.js'), folder)).stderr, /none was executed/);
    });
  });
});
