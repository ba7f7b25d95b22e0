import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename } from 'node:path';
import { writeRecordedTest } from '../../../extension/core/features/scaffold/recorded-test.js';
import { DIST, project, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { edit, record, replay } from '../../support/replay.js';
import { startHttp } from '../../support/servers/http.js';
import { listen } from '../../support/servers/listen.js';
import { startPostgres } from '../../support/servers/postgres.js';
import { CLIENT_NAMES, SCHEMA, serviceFiles } from '../../support/service.js';
import { opened } from '../../support/trace-files.js';
import { leakOf } from '../../support/values.js';

const FLOWS = CLIENT_NAMES.flatMap((name) =>
  ['deps', 'import'].map((way) => ({ file: `${name}-${way}.ts`, flow: `${name} by ${way}` })),
);

const startStripe = (requests: string[]) =>
  listen(
    createServer((request, response) => {
      request.on('data', (body) => {
        requests.push(String(body));
        const isRefused = body.includes('nothing');
        const error = { type: 'card_error', code: 'card_declined', message: 'Your card was declined.' };
        response.writeHead(isRefused ? 402 : 200, { 'request-id': `req_${requests.length}` });
        response.end(JSON.stringify(isRefused ? { error } : { id: `ch_${requests.length}`, object: 'charge' }));
      });
    }),
  );

describe('a replay of a service on real clients', function () {
  this.timeout(120_000);
  const requests: string[] = [];
  let servers, folder: string, trace: string, env, traced;
  before(async () => {
    servers = [await startPostgres(SCHEMA, requests), await startHttp(requests), await startStripe(requests)];
    const [PG_PORT, HTTP_PORT, STRIPE_PORT] = servers.map(({ port }) => String(port));
    env = { PG_PORT, HTTP_PORT, STRIPE_PORT };
    folder = project(serviceFiles());
    const { file, stdout } = await record(folder, ['--import', 'tsx', 'main.ts'], { env });
    assert.equal(stdout.match(/ done$/gm).length, 2 * FLOWS.length, stdout);
    traced = { stdout, requests: requests.splice(0) };
    trace = file;
  });
  afterEach(() => {
    writeFiles(folder, serviceFiles());
    assert.deepEqual(requests, []);
  });
  after(() => Promise.all(servers.map((server) => server.close())));

  const changeEachPrice = () => FLOWS.forEach(({ file }) => edit(folder, file, '* input.qty', '* input.qty + 1'));

  it('gives the same results and makes the same requests with its dependencies recorded as untraced', async () => {
    const { stdout } = await run(['node', '--import', 'tsx', 'main.ts'], folder, env);
    const timeless = (run) => JSON.stringify(run).replace(/\d{4}-\d\d-\d\dT[\d:.]+Z|req_\d+/g, '');
    assert.equal(timeless(traced), timeless({ stdout, requests: requests.splice(0) }));
  });

  it('finds every execution the same, with no credential in the trace', async () => {
    const { results, notSame, code } = await replay(folder, trace, ['--strict'], env);
    assert.deepEqual(notSame, []);
    assert.deepEqual([results.length, code], [3 * FLOWS.length, 0]);
    assert.equal(leakOf('planted', readFileSync(trace, 'utf8')), undefined);
  });

  it('shows the request that an edit changes, and says nothing of the outcome after it', async () => {
    changeEachPrice();
    const { of, code } = await replay(folder, trace, [], env);
    for (const { flow } of FLOWS) {
      const { verdict, changes, reason, outcome } = of(`${flow} mug`);
      assert.equal(verdict, 'changed', `${flow}: ${reason}`);
      assert.deepEqual([changes[0].kind, outcome], ['request', undefined], flow);
      assert.match(`${changes[0].before} → ${changes[0].after}`, /\b(2400|200)\b.* → .*\b(2401|201)\b/, flow);
      assert.match(reason, /unknown from here/);
    }
    assert.equal(code, 1);
  });

  it('gives tests that pass as written, and fail once the handler changes', async () => {
    const { traces, idOf } = await opened(trace, folder);
    const files = [];
    for (const { flow } of FLOWS) {
      files.push(await writeRecordedTest(traces, { execution: idOf(`${flow} mug`), step: 0 }, DIST));
      files.push(await writeRecordedTest(traces, { execution: idOf(`${flow} nothing`) }, DIST));
    }
    const imports = files.map((file) => `import './${basename(file)}';`).join('\n');
    const teardown = `import { after } from 'node:test';\nimport { clients } from './clients.js';\nafter(() => clients.knex.destroy());`;
    writeFiles(folder, { 'all.ts': `${imports}\n${teardown}` });
    const test = () =>
      run(['node', '--import', 'tsx', '--test-force-exit', '--test-reporter=tap', 'all.ts'], folder, env);
    const asWritten = await test();
    assert.match(asWritten.stdout, new RegExp(`# pass ${files.length}\\b`), asWritten.stdout + asWritten.stderr);
    changeEachPrice();
    const { stdout } = await test();
    for (const { flow } of FLOWS)
      assert.match(stdout, new RegExp(`^not ok .*order does as it did in ${flow} mug`, 'm'));
    assert.match(
      stdout,
      /The code asks for insert into orders values \(\$1, \$2, \$3\) with .*2401.*The recording has .*2400/,
    );
  });
});
