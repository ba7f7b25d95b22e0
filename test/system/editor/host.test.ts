import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT, tempFolder } from '../../support/files.js';
import { until } from '../../support/processes.js';
import { Workbench } from './support/workbench.js';

const SUITE = join(import.meta.dirname, 'host', 'suite.ts');

describe('inside the extension host', function () {
  this.timeout(180_000);
  let editor: Workbench;
  let results: Record<string, string>;

  before(async () => {
    const module = join(ROOT, 'artifacts', 'host-tests.cjs');
    const file = join(tempFolder(), 'results.json');
    buildSync({
      entryPoints: [join(import.meta.dirname, 'host', 'main.ts')],
      bundle: true,
      platform: 'node',
      external: ['vscode', 'mocha'],
      outfile: module,
    });
    editor = await Workbench.open(tempFolder(), {
      hostTests: { extension: ROOT, module },
      env: { PROSE_TEST_RESULTS: file },
    });
    results = await until(() => JSON.parse(readFileSync(file, 'utf8')), 60_000);
  });
  after(() => editor?.close());

  // Each test of the suite is reported here under its own name, and fails if it did not run.
  for (const [, title] of readFileSync(SUITE, 'utf8').matchAll(/^ {2}it\('(.+?)',/gm))
    it(title, () => assert.equal(results[title], 'passed'));
});
