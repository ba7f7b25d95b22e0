// Edits that leave every request in place, and code that a replay cannot give all that the app had.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { CLI, project, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { record, replay } from '../../support/replay.js';
import { startHttp } from '../../support/servers/http.js';
import { leakOf } from '../../support/values.js';

const HOOK_SECRET = 'planted-hook-7a91c';
const ENV = { HOOK_SECRET, FEE_CENTS: '5' };

/** Each handler, with `«as recorded|as edited»` in it, and its verdicts before and after the edit. */
const CASES: Record<string, [body: string, unedited: string, edited: string]> = {
  timeout: [
    `try { await axios.get(base + '/hang', { timeout: «40|5000» }); } catch { return { fallback: true }; }`,
    'same',
    'partial',
  ],
  await: [`«await |»deps.save(1);`, 'same', 'partial'],
  concurrent: [
    `«await deps.save(1); await deps.save(2)|await Promise.all([deps.save(1), deps.save(2)])»;`,
    'same',
    'partial',
  ],
  key: [`await post({ 'idempotency-key': «input.orderId|crypto.randomUUID()» });`, 'same', 'changed'],
  credential: [`await post({ 'x-api-key': «input.tenantApiKey|input.adminApiKey» });`, 'same', 'changed'],
  signature: [
    `await post({ 'x-signature': createHmac('«sha256|sha1»', 'k').update('a').digest('hex') });`,
    'partial',
    'partial',
  ],
  context: [`return { tenant: tenants.getStore().«name|id» };`, 'partial', 'partial'],
  signal: [
    `await fetch(base + '/ok', { signal: deps.shutdown, headers: deps.headers }); return { n: «1|2» };`,
    'same',
    'changed',
  ],
  errorClass: [
    `try { deps.find(); } catch (error) { return { isKnown: error.constructor «===|!==» deps.Missing }; }`,
    'same',
    'changed',
  ],
  secrets: [
    `const encoded = btoa('client:' + process.env.HOOK_SECRET);
    const loud = process.env.HOOK_SECRET.toUpperCase();
    deps.verify('body', process.env.HOOK_SECRET);
    deps.verify('reset:token:1', 'planted-reset-7');`,
    'partial',
    'partial',
  ],
};

const flowsWith = (side: string, port: number) => `import { AsyncLocalStorage } from 'node:async_hooks';
import { createHmac } from 'node:crypto';
import { createFlow } from '@celom/prose';
import axios from 'axios';
export const tenants = new AsyncLocalStorage();
export class Missing extends Error {}
const base = 'http://127.0.0.1:${port}';
const post = (headers) => fetch(base + '/ok', { method: 'POST', headers }).then((response) => response.json());
export const flows = [
${Object.entries(CASES)
  .map(
    ([name, [body]]) =>
      `createFlow('${name}').step('s', async ({ input, deps }) => {\n${body.replace(/«([^|]*)\|([^»]*)»/g, side)}\n}).build(),`,
  )
  .join('\n')}
];`;

const MAIN = `import { setTimeout } from 'node:timers/promises';
import { flows, Missing, tenants } from './flows.js';
const deps = { save: (n) => setTimeout(10, n), verify() {}, find() { throw new Missing(); }, Missing, shutdown: new AbortController().signal, headers: new Headers({ a: 'b' }) };
const input = { orderId: '7c9e6679-7425-40de-944b-e07fc1f90ae7', tenantApiKey: 'planted-tenant-7', adminApiKey: 'planted-admin-7' };
for (const flow of flows) console.log(await tenants.run({ name: 'acme', id: 1 }, () => flow.execute(input, deps, { correlationId: flow.name })));`;

describe('a replay of subtle cases', function () {
  this.timeout(60_000);
  let folder: string, trace: string, server;
  before(async () => {
    server = await startHttp([]);
    folder = project({ 'flows.js': flowsWith('$1', server.port), 'main.js': MAIN });
    const { file, stdout } = await record(folder, ['main.js'], { env: ENV });
    assert.match(stdout, /isKnown: true/);
    trace = file;
  });
  after(() => server.close());

  for (const [at, side] of ['$1', '$2'].entries())
    it(`gives each its verdict, ${at ? 'edited' : 'unedited'}`, async () => {
      writeFiles(folder, { 'flows.js': flowsWith(side, server.port) });
      const { of } = await replay(folder, trace, [], ENV);
      for (const [name, [, ...verdicts]] of Object.entries(CASES))
        assert.equal(of(name).verdict, verdicts[at], JSON.stringify(of(name)));
    });

  it('keeps secrets that have no name out of the trace and of line values', async () => {
    assert.equal(leakOf('planted-', readFileSync(trace, 'utf8')), undefined);
    const { stdout } = await run(['node', CLI, 'show', 'secrets', '--file', trace, '--lines', 's'], folder, ENV);
    assert.match(stdout, /encoded = "\[REDACTED\]"[^]*loud = "\[REDACTED\]"/);
  });

  it('fails when a step differs while a variable is not as the app had it', async () => {
    writeFiles(folder, { 'flows.js': `const fee = process.env.FEE_CENTS;\n${flowsWith('$2', server.port)}` });
    const { of, code, stderr } = await replay(folder, trace, ['--query', 'flow:signal'], { HOOK_SECRET });
    assert.deepEqual([of('signal').verdict, code], ['partial', 1]);
    assert.match(stderr, /1 execution differed while a variable was not as the app had it/);
  });

  it('does not blame the code for what a test had mocked', async () => {
    const mocked = project({
      'rates.js': 'export const rates = { vat: () => 20 };',
      'flow.js': `import { createFlow } from '@celom/prose'; import { rates } from './rates.js';
        export default createFlow('quote').step('s', () => ({ vat: rates.vat() })).build();`,
      'quote.test.js': `import { it, mock } from 'node:test'; import flow from './flow.js'; import { rates } from './rates.js';
        it('quotes', () => (mock.method(rates, 'vat', () => 0), flow.execute({}, {})));`,
    });
    const { of } = await replay(mocked, (await record(mocked, ['--test', 'quote.test.js'])).file);
    assert.match(of('quote').reason, /differs in vat, but ran in a test that replaces code with mocks/);
  });
});
