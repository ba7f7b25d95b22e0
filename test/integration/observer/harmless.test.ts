import assert from 'node:assert/strict';
import { readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createFlow } from '@celom/prose';
import { consoleObserver } from '../../../observer/src/index.js';
import { captureWire, consoleOn } from '../../support/console.js';
import { CLI, project, RECORDINGS, ROOT, tempFolder, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';

const ONE_FLOW = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
  console.log(await createFlow('one').step('add', () => ({ sum: 2 })).build().execute({}, {}, { observer: consoleObserver() }));`;
const UNDISTURBED = { code: 0, signal: null, stdout: '{ sum: 2 }\n', stderr: '' };
const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => !entry.isDirectory());

describe('the observer does no harm', () => {
  const wire = captureWire();

  it('never makes a step run again, whatever throws', async () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const hostile = {
      proxy,
      get lazy() {
        throw new Error('getter');
      },
    };
    for (const observer of [consoleObserver(), consoleObserver({ redact: () => assert.fail('redact') })]) {
      observer.events.subscribe(() => assert.fail('subscriber'));
      observer.events.subscribe(async () => assert.fail('async subscriber'));
      let charges = 0;
      const flow = createFlow('pay')
        .step('charge', () => ({ hostile, charges: ++charges }), { maxAttempts: 3, delayMs: 1 })
        .build();
      const state = await flow.execute({ hostile }, {}, { observer });
      assert.deepEqual([state.charges, state.hostile === hostile], [1, true]);
    }
    assert.equal(wire.executions()[0].status, 'completed');
  });

  it("leaves the app's data as it was", async () => {
    const user = { password: 'p', tags: new Set(['a']), nested: { token: 't' } };
    const before = structuredClone(user);
    const redact = (event) => (Object.assign(event.result?.user ?? {}, { tags: 0 }), event);
    await createFlow('keep')
      .step('load', () => ({ user }))
      .build()
      .execute({}, {}, { observer: consoleObserver({ redact }) });
    assert.deepEqual(user, before);
    assert.deepEqual(Reflect.ownKeys(user), Reflect.ownKeys(before));
  });

  it('changes no hook call or outcome of any recorded scenario, when attached without code', async () => {
    const folder = project({});
    const { env, ended, logged } = consoleOn(folder);
    const conformance = [
      'node',
      join(RECORDINGS, 'prose', 'conformance.mjs'),
      join(ROOT, 'node_modules/@celom/prose/dist/index.js'),
    ];
    const { stdout } = await run(['node', CLI, 'run', '--', ...conformance], folder, env);
    assert.match(stdout, /^(\d+) of \1 scenarios match$/m);
    assert.equal((await ended(35)).length, 35);
    assert.deepEqual(
      logged.filter((line) => line.includes('malformed')),
      [],
    );
  });

  it('changes no outcome of any recorded scenario, as an observer', async () => {
    const { scenarios } = await import(pathToFileURL(join(RECORDINGS, 'prose', 'scenarios.mjs')).href);
    const prose = await import('@celom/prose');
    for (const scenario of Object.values(scenarios)) {
      const outcome = (observer) =>
        scenario(prose, observer).then(
          (value) => ({ value }),
          (error) => ({ error: String(error) }),
        );
      assert.deepEqual(await outcome(consoleObserver()), await outcome({ onStepComplete() {} }));
    }
    assert.deepEqual(
      wire.executions().filter(({ status, uncertain }) => status === 'running' || uncertain),
      [],
    );
  });

  it('writes nothing without a console, and does not keep the app alive', async () => {
    const directory = tempFolder();
    assert.deepEqual(
      await run(['node', 'main.js'], project({ 'main.js': ONE_FLOW }), { PROSE_CONSOLE_DIR: directory }),
      UNDISTURBED,
    );
    assert.deepEqual(filesIn(directory), []);
  });

  it('opens no socket and writes no file in production, unless told to', async () => {
    const folder = project({
      'main.js': `import net from 'node:net'; net.Server.prototype.listen = function () { console.log('listening'); return this; }; ${ONE_FLOW}`,
    });
    const { env, live, summaries } = consoleOn(folder);
    assert.deepEqual(await run(['node', 'main.js'], folder, { ...env, NODE_ENV: 'production' }), UNDISTURBED);
    await live.catchUp();
    assert.deepEqual(summaries(), []);
    assert.match(
      (await run(['node', 'main.js'], folder, { ...env, NODE_ENV: 'production', PROSE_CONSOLE: 'on' })).stdout,
      /listening/,
    );
  });

  it('shrugs off a directory that cannot be written, and a full disk', async () => {
    const notAFolder = join(writeFiles(tempFolder(), { file: '' }), 'file');
    const folder = project({
      'main.js': ONE_FLOW,
      'full.cjs': `const fs = require('fs'); for (const name of ['appendFileSync', 'writeFileSync']) fs[name] = () => { throw Object.assign(new Error('full'), { code: 'ENOSPC' }); };
        require('module').syncBuiltinESMExports();`,
    });
    assert.deepEqual(await run(['node', 'main.js'], folder, { PROSE_CONSOLE_DIR: notAFolder }), UNDISTURBED);
    assert.deepEqual(
      await run(['node', '--require', './full.cjs', 'main.js'], folder, consoleOn(folder).env),
      UNDISTURBED,
    );
  });

  it('tells what it swallowed only with NODE_DEBUG=prose', async () => {
    const folder = project({
      'main.js': ONE_FLOW.replace('consoleObserver()', "consoleObserver({ redact() { throw new Error('my typo'); } })"),
    });
    assert.deepEqual(await run(['node', 'main.js'], folder), UNDISTURBED);
    assert.match(
      (await run(['node', 'main.js'], folder, { NODE_DEBUG: 'prose' })).stderr,
      /^PROSE \d+: swallowed Error: my typo\n +at redact .*main\.js/,
    );
  });

  it('finds its workspace through a link', async () => {
    const folder = project({ 'main.js': ONE_FLOW });
    const link = join(tempFolder(), 'link');
    symlinkSync(folder, link, 'junction');
    const { env, ended } = consoleOn(link);
    await run(['node', 'main.js'], link, env);
    assert.equal((await ended(1))[0].status, 'completed');
  });
});
