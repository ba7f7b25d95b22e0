// Windows' own build of Node, under Wine.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, cpSync, existsSync, openSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { CACHE, onPath } from '../support/conda.js';
import { DIST, ROOT, tempFolder, writeFiles } from '../support/files.js';
import { cleanEnvironment } from '../support/processes.js';
import { windowsNodeFolder } from '../support/stacks/installs.js';
import { FILES, lineOf, ORDER, SECRET } from '../support/stacks/order-app.js';

const PREFIX = join(CACHE, 'wine');
const DRIVE = join(PREFIX, 'drive_c');
const APP = join(DRIVE, 'my work/the shop');
const CLI = 'C:\\my work\\prose console\\dist\\cli.cjs';
const WINE = {
  WINEPREFIX: PREFIX,
  WINEARCH: 'win64',
  WINEDEBUG: '-all',
  WINEDLLOVERRIDES: 'mscoree,mshtml=;winemenubuilder.exe=d',
  WINEPATH: 'C:\\Program Files\\nodejs',
  PROSE_CONSOLE_DIR: 'C:\\my work\\my home',
  PROSE_CONSOLE_REDACT_KEYS: 'loyaltyCard',
};

/** Node cannot write to a pipe of Wine's, so the output goes through a file. */
function wine(...args: string[]) {
  const file = join(tempFolder(), 'output');
  const output = openSync(file, 'w');
  const cwd = existsSync(APP) ? APP : undefined;
  const { status } = spawnSync('wine', args, { cwd, env: cleanEnvironment(WINE), stdio: ['ignore', output, output] });
  closeSync(output);
  return { status, output: readFileSync(file, 'utf8') };
}

describe('an unchanged app on Windows Node, in paths with spaces', function () {
  this.timeout(600_000);

  before(() => {
    assert.ok(onPath('wine'), 'These tests need Wine. On Debian: apt-get install --no-install-recommends wine wine64');
    if (!existsSync(DRIVE)) wine('wineboot', '-i');
    // Node refuses an older Windows.
    wine('winecfg', '-v', 'win10');
    const node = join(DRIVE, 'Program Files/nodejs');
    rmSync(node, { force: true });
    symlinkSync(windowsNodeFolder(), node);
    rmSync(join(DRIVE, 'my work'), { recursive: true, force: true });
    cpSync(DIST, join(DRIVE, 'my work/prose console/dist'), { recursive: true });
    cpSync(join(ROOT, 'node_modules/@celom/prose'), join(APP, 'node_modules/@celom/prose'), { recursive: true });
    writeFiles(APP, { ...FILES, 'package.json': '{ "type": "module", "scripts": { "start": "node dist/main.js" } }' });
    const options = { absWorkingDir: APP, sourcemap: true, platform: 'node' } as const;
    buildSync({ ...options, entryPoints: ['src/main.ts', 'src/order.ts'], outdir: 'dist' });
    buildSync({ ...options, entryPoints: ['src/main.ts'], bundle: true, minify: true, outfile: 'dist/bundle.cjs' });
  });

  after(() => spawnSync('wineserver', ['-k'], { env: cleanEnvironment(WINE) }));

  const commands = {
    'ES modules': ['node', 'dist\\main.js'],
    'a CommonJS bundle': ['node', 'dist\\bundle.cjs'],
    'an npm script': ['cmd', '/c', 'npm', 'start', '--silent'],
  };
  for (const [name, command] of Object.entries(commands)) {
    it(name, () => {
      const untraced = wine(...command);
      assert.deepEqual([untraced.status, untraced.output.trim().split('\n').at(-1)], [3, 'declined o1']);
      assert.deepEqual(wine('node', CLI, 'run', '--record', `${name}.jsonl`, '--', ...command), untraced);
      assert.ok(!readFileSync(join(APP, `${name}.jsonl`), 'utf8').includes(SECRET));
      const { output } = wine('node', CLI, 'show', '--file', `${name}.jsonl`);
      assert.match(output, new RegExp(`Error: declined o1\\s+at .*src/order\\.ts:${lineOf(ORDER, 'throw new')}\\b`));
    });
  }
});
