import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Search } from '../../../extension/core/features/search/search.js';
import { flowReport } from '../../../extension/core/present/catalog.js';
import { comparisonLines } from '../../../extension/core/present/compare-text.js';
import { compareExecutions } from '../../../extension/core/present/compare.js';
import { traceJson } from '../../../extension/core/present/json.js';
import { promptFor } from '../../../extension/core/present/prompt.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { executionsToMark, warningMarks } from '../../../extension/core/present/warning-marks.js';
import { findExecution } from '../../../extension/core/storage/lookups.js';
import { consoleOn } from '../../support/console.js';
import { CLI, copyOfShop, tempFolder, writeFiles } from '../../support/files.js';
import { run, until } from '../../support/processes.js';

describe("the example's calls and warnings, from a history that is opened again", function () {
  this.timeout(90_000);
  const [folder, directory] = [copyOfShop(), tempFolder('user')];
  const command = (...args: string[]) => run(['node', CLI, ...args], folder, { PROSE_CONSOLE_DIR: directory });
  let traces;
  const found = async (query: string) =>
    (await new Search(traces, query).run()).hits.map(({ brief }) => brief.callerId ?? brief.runId).sort();
  const idOf = (name: string) => findExecution(traces.store, name).id;

  before(() => command('run', '--', 'node', '--import', 'tsx', 'src/main.ts', '--once'));
  beforeEach(async () => {
    writeFiles(folder, { 'prose-console.json': '' });
    const { live } = consoleOn(folder, { directory, history: { maxBytes: 1e9 } });
    ({ traces } = live);
    await until(() => findExecution(traces.store, 'order-1042')?.status === 'failed');
    await traces.index.ready();
  });

  it('finds each kind, and nothing in the ordinary executions', async () => {
    assert.deepEqual(await found('has:warning'), ['refund-1037', 'renewal-c5', 'statement-c3']);
    for (const kind of ['late', 'unsafe-retry', 'unpublished', 'no-transaction'])
      assert.deepEqual(await found(`warning:${kind}`), ['renewal-c5']);
    assert.deepEqual(await found('warning:repeated-call'), ['statement-c3']);
    assert.deepEqual(await found('warning:ignored-input'), ['refund-1037']);
  });

  it('searches calls by their text and by their values', async () => {
    assert.deepEqual(await found('call:"from order_items where"'), ['statement-c3']);
    assert.deepEqual(await found('call:/renewals'), ['renewal-c5']);
    assert.deepEqual(await found('call:statement'), []);
    assert.deepEqual(await found('ch_old'), ['statement-c3']);
  });

  it('marks the line of the call, and counts in the catalog', async () => {
    const flow = traces.directory.get('statement');
    const [mark] = await warningMarks(traces, executionsToMark(traces, flow)[0]);
    assert.match(
      readFileSync(mark.location.file, 'utf8').split('\n')[mark.location.line - 1],
      /const items = await pool\.query/,
    );
    const { warnings, calls } = flowReport(traces, flow.key);
    assert.deepEqual(
      warnings.map(({ kind, step, count }) => [kind, step, count]),
      [['repeated-call', 'loadOrders', 1]],
    );
    assert.deepEqual(calls.map(({ count }) => count).sort(), [1, 40]);
    assert.ok(calls.every(({ share }) => share > 0) && calls[0].share + calls[1].share <= 1);
  });

  it('mutes one kind for one step, for the command line too, and keeps the rest of the file', async () => {
    const file = join(
      writeFiles(folder, { 'prose-console.json': '\uFEFF{\r\n  // Ours.\r\n  "other": 1,\r\n}' }),
      'prose-console.json',
    );
    const key = { kind: 'repeated-call', step: 'loadOrders' };
    traces.mute('statement', key, true);
    assert.deepEqual(await found('has:warning'), ['refund-1037', 'renewal-c5']);
    assert.deepEqual(JSON.parse((await command('show', 'statement-c3', '--json')).stdout).warnings, []);
    assert.match(readFileSync(file, 'utf8'), /\/\/ Ours\./);
    traces.mute('statement', key, false);
    assert.equal((await found('has:warning')).length, 3);

    writeFiles(folder, { 'prose-console.json': '{ "mutedWarnings": 5 }' });
    assert.throws(() => traces.mute('statement', key, true), /prose-console\.json cannot be read.*Mend it/);
    assert.equal(readFileSync(file, 'utf8'), '{ "mutedWarnings": 5 }');
  });

  it("gives the provider's reason in JSON, the prompt and Compare, and adds no step", async () => {
    const id = idOf('order-1042');
    const { steps } = await traceJson(traces, buildTrace(traces, id));
    assert.deepEqual([...new Set(steps.map(({ kind }) => kind))].sort(), [
      'branch',
      'break',
      'event',
      'parallel',
      'step',
      'transaction',
      'validate',
    ]);
    const { calls } = steps.find(({ name }) => name === 'chargePayment');
    assert.deepEqual(
      calls.map(({ attempt, response }) => [attempt, response.status]),
      [
        [1, 422],
        [2, 422],
        [3, 422],
      ],
    );
    assert.match(calls[0].source, /^src\/services\/gateway\.ts:\d+$/);
    assert.match(await promptFor(traces, id), /## Queries and requests[^]*got \{"code":"amount_not_approved"/);
    assert.match(
      comparisonLines(compareExecutions(traces, id, idOf('order-1041'))).join('\n'),
      /charges › sent\.body\.cents: A 4460, B 7680/,
    );
  });
});
