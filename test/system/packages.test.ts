// Each package, installed in a clean folder outside the checkout. The editor tests do the same for the .vsix.
import assert from 'node:assert/strict';
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { consoleOn } from '../support/console.js';
import { ROOT, tempFolder, writeFiles } from '../support/files.js';
import { run, start } from '../support/processes.js';

const FLOW = `createFlow('packed').step('only', () => { throw new Error('as planned'); }).build()`;
const tarball = (name: string) =>
  join(
    ROOT,
    'artifacts',
    readdirSync(join(ROOT, 'artifacts')).find((file) => file.startsWith(name) && file.endsWith('.tgz')),
  );

const APP = {
  'main.mjs': `import { createFlow } from '@celom/prose';\nawait ${FLOW}.execute({}, {}).catch(() => {});`,
};

async function succeeds(command: string[], cwd: string, env = {}) {
  const { code, stdout, stderr } = await run(command, cwd, env);
  assert.equal(code, 0, `${command.join(' ')}\n${stdout}${stderr}`);
  return stdout;
}

async function installed(files: Record<string, string>, source: string) {
  const folder = writeFiles(tempFolder('clean app'), {
    'package.json': '{ "name": "clean", "private": true }',
    ...files,
  });
  await succeeds(['npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source], folder, {
    NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS,
  });
  cpSync(join(ROOT, 'node_modules', '@celom'), join(folder, 'node_modules', '@celom'), { recursive: true });
  return folder;
}

async function installedFromGit() {
  const repository = tempFolder('repository');
  cpSync(ROOT, repository, {
    recursive: true,
    filter: (path) => !/[\\/](node_modules|dist|artifacts|\.git)$/.test(path.slice(ROOT.length)),
  });
  const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  for (const args of ['init -q', 'add -A', 'commit -qm All']) await succeeds([...git, ...args.split(' ')], repository);
  return installed(APP, `git+${pathToFileURL(repository)}`);
}

async function assertRunsTheMainJob(folder: string) {
  const env = { PROSE_CONSOLE_DIR: tempFolder('user') };
  const command = join(folder, 'node_modules', '.bin', 'prose-console');
  const server = start([command], folder, env);
  try {
    const [, url] = await server.printed(/Prose Console: (\S+)/);
    await succeeds([command, 'run', '--', 'node', 'main.mjs'], folder, env);
    assert.match(
      await succeeds([command, 'show'], folder, env),
      /^packed {2}failed[^]*Error: as planned\n {2}at .*main\.mjs:2/,
    );
    assert.match(await succeeds([command, 'flows'], folder), /^packed {2}main\.mjs:2/);
    for (const path of [url, '/assets/main.js']) assert.equal((await fetch(new URL(path, url))).status, 200);
  } finally {
    await server.stop();
  }
}

describe('the packages', function () {
  this.timeout(300_000);

  it('prose-observer traces from ESM and from CommonJS, with its types', async () => {
    const typed = `import { consoleObserver, instrument, type ConsoleObserverOptions } from 'prose-observer';
      import { instrumentOtel } from 'prose-observer/otel'; import { positronicAdapter } from 'prose-observer/positronic'; import { traceProcedures } from 'prose-observer/ts-procedures';
      const options: ConsoleObserverOptions = { stateCapture: 'diff' };
      export const all = [consoleObserver(options).events, instrument, positronicAdapter().dispatch({}), traceProcedures({ Create: () => 1 }).Create(), instrumentOtel(undefined, { values: true })];
      // @ts-expect-error
      consoleObserver({ stateCapture: 'all' });`;
    const execute = `${FLOW}.execute({}, {}, { observer: consoleObserver() }).catch(() => {});`;
    const folder = await installed(
      {
        'main.mjs': `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer'; import 'prose-observer/positronic'; ${execute}`,
        'main.cjs': `const { createFlow } = require('@celom/prose'); const { consoleObserver } = require('prose-observer'); require('prose-observer/ts-procedures'); ${execute}`,
        'bare.mjs': `import { createFlow } from '@celom/prose'; ${FLOW}.execute({}, {}).catch(() => {});`,
        'typed.mts': typed,
        'typed.cts': typed,
      },
      tarball('prose-observer'),
    );
    assert.deepEqual(
      readdirSync(join(folder, 'node_modules')).filter((name) => name[0] !== '.'),
      ['@celom', 'prose-observer', 'ws'],
    );
    const { env, ended } = consoleOn(folder);
    for (const args of [['main.mjs'], ['main.cjs'], ['--import', 'prose-observer/register', 'bare.mjs']])
      await succeeds(['node', ...args], folder, env);
    assert.deepEqual(
      (await ended(3)).map(({ failure }) => failure.message),
      Array(3).fill('as planned'),
    );
    cpSync(join(ROOT, 'node_modules', '@opentelemetry', 'api'), join(folder, 'node_modules', '@opentelemetry', 'api'), {
      recursive: true,
    });
    await succeeds(['node', '-e', "require('prose-observer/otel').instrumentOtel(undefined)"], folder);
    await succeeds(
      ['tsc', '--noEmit', '--strict', '--module', 'node16', '--target', 'es2022', 'typed.mts', 'typed.cts'],
      folder,
    );
  });

  it('prose-console runs from its tarball', async () =>
    assertRunsTheMainJob(await installed(APP, tarball('prose-console'))));

  it('prose-console runs when it is installed from a git URL', async function () {
    // npm installs every development tool, and builds.
    this.timeout(600_000);
    await assertRunsTheMainJob(await installedFromGit());
  });
});
