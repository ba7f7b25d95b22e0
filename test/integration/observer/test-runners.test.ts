import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Search } from '../../../extension/core/features/search/search.js';
import { testLensesIn } from '../../../extension/core/present/test-lenses.js';
import { consoleOn } from '../../support/console.js';
import { CLI, project, ROOT } from '../../support/files.js';
import { run, until } from '../../support/processes.js';

const spec = (imports: string) => `${imports} import { createFlow } from '@celom/prose';
const quote = (n) => createFlow('quote').step('price', () => ({ total: n })).build().execute({ n }, {});
describe('gold', () => {
  it('prices a cart', async () => { await quote(1); throw new Error('wrong total'); });
});
describe('standard', () => {
  it('prices a cart', async () => { await quote(2); await quote(3); });
});`;

const RUNNERS = {
  Vitest: [`import { describe, it } from 'vitest';`, 'vitest', 'run'],
  Jest: ['', 'node', '--experimental-vm-modules', join(ROOT, 'node_modules/jest/bin/jest.js')],
  'node:test': [`import { describe, it } from 'node:test';`, 'node', '--test', 'quote.test.js'],
  Mocha: ['', 'mocha', 'quote.test.js'],
};

describe('an execution in a test', function () {
  this.timeout(90_000);
  for (const [runner, [imports, ...command]] of Object.entries(RUNNERS)) {
    it(`has its test's name, file and outcome under ${runner}, by which it is found`, async () => {
      const folder = project({
        'package.json': '{ "type": "module", "jest": { "transform": {} } }',
        'quote.test.js': spec(imports),
      });
      const file = join(folder, 'quote.test.js');
      const { env, summaries, traces } = consoleOn(folder);
      assert.equal((await run(['node', CLI, 'run', '--record', 'run.jsonl', '--', ...command], folder, env)).code, 1);
      await until(() => summaries().length === 3 && summaries().every(({ test }) => test.passed !== undefined));
      const [gold, standard] = [
        { name: 'gold › prices a cart', file, passed: false },
        { name: 'standard › prices a cart', file, passed: true },
      ];
      assert.deepEqual(
        summaries().map(({ test }) => test),
        [gold, standard, standard],
      );

      const shown = JSON.parse((await run(['node', CLI, 'show', '--file', 'run.jsonl', '--json'], folder, env)).stdout);
      assert.deepEqual([shown.input, shown.testCase], [{ n: 1 }, { name: gold.name, file, outcome: 'failed' }]);
      assert.equal((await new Search(traces, 'test:"standard › prices"').run()).hits.length, 2);
      assert.deepEqual(
        testLensesIn(traces, file, readFileSync(file, 'utf8')).map(
          ({ location, title }) => `${location.line}: ${title}`,
        ),
        ['4: 1 execution · test failed', '7: 2 executions · test passed'],
      );
    });
  }

  it('names no test where concurrent ones cannot be told apart', async () => {
    const folder = project({ 'quote.test.js': spec(RUNNERS.Vitest[0]).replaceAll('  it(', '  it.concurrent(') });
    const { env, ended } = consoleOn(folder);
    await run(['node', CLI, 'run', '--', 'vitest', 'run'], folder, env);
    assert.deepEqual(
      (await ended(3)).map(({ test }) => test.name),
      [undefined, undefined, undefined],
    );
  });
});
