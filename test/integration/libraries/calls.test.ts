import assert from 'node:assert/strict';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from '../../../extension/core/present/inspection.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { HIDDEN, itRecordsPostgres, recordCalls, USERS, type RecordedCalls } from '../../support/calls.js';
import { consoleOn } from '../../support/console.js';
import { CLI, project, ROOT, tempFolder, writeFiles } from '../../support/files.js';
import { run, start, until } from '../../support/processes.js';
import { startHttp } from '../../support/servers/http.js';
import { closedPort } from '../../support/servers/listen.js';
import { startPostgres } from '../../support/servers/postgres.js';

describe("a step's calls", function () {
  this.timeout(120_000);
  let servers;
  let recorded: RecordedCalls;
  before(async () => {
    servers = { http: await startHttp([]), postgres: await startPostgres(USERS) };
    const places = { http: servers.http.port, postgres: servers.postgres.port, closed: await closedPort() };
    recorded = await recordCalls({ places, parts: ['http', 'pg'] });
  });
  after(() => Promise.all(Object.values(servers).map(({ close }) => close())));

  const only = (flow: string) => {
    assert.equal(recorded.callsOf(flow).length, 1, flow);
    return recorded.callsOf(flow)[0];
  };

  it('change nothing for the app, let no credential out, and are read by the first release', () =>
    recorded.assertHarmless());

  itRecordsPostgres(() => recorded);

  it('have both bodies of a request, even one that the app never read', () => {
    const { name, request, value } = only('fetch');
    assert.equal(name, `POST http://127.0.0.1:${servers.http.port}/422/charges`);
    assert.deepEqual([request.body, request.headers.authorization], [{ cents: 7680 }, HIDDEN]);
    assert.deepEqual([value.status, value.body], [422, { error: { message: 'over the approved amount' } }]);
    assert.deepEqual(
      [only('axios').request.body, only('axios').value.body],
      [{ password: HIDDEN }, { packed: 'gzip' }],
    );
    for (const packed of ['gzip', 'deflate', 'br']) assert.deepEqual(only(packed).value.body, { packed });
    assert.deepEqual(only('form').request.body, { user: 'ann', password: HIDDEN });
    assert.deepEqual(only('redirect').value.body, { id: 'ch_1', paid: true });
    assert.equal(only('unheard response').value.status, 200);
    const echoed = { 'request object': [1], upload: 'ab', piped: 'ab', 'long number': '{"id":12345678901234567890}' };
    for (const [flow, body] of Object.entries(echoed))
      assert.deepEqual([only(flow).request.body, only(flow).value.body], [body, body], flow);
    assert.deepEqual(recorded.callsOf('mocked'), []);
  });

  it("lead from a request to the app's line", () => {
    for (const flow of ['fetch', 'axios', 'openai']) recorded.assertOnMarkedLine(flow);
  });

  it('have the error of a request that got no answer', () => {
    const expected = {
      'fetch refused': /ECONNREFUSED/,
      'http refused': /ECONNREFUSED/,
      'bad address': /Failed to parse URL/,
      'fetch aborted': /TimeoutError/,
      'http aborted': /AbortError/,
    };
    for (const [flow, pattern] of Object.entries(expected)) assert.match(JSON.stringify(only(flow).error), pattern);
  });

  it('keep the start of a large or endless body, and say what was cut', () => {
    for (const flow of ['fetch large', 'http large'])
      assert.deepEqual([only(flow).value.size, only(flow).status], [100e6, 'completed']);
    assert.match(only('bomb').value.leftOut, /^all but the first/);
    for (const flow of ['fetch endless', 'http endless'])
      assert.match(only(flow).value.body, /^(data: tick\n\n){3,}$/, flow);
    for (const flow of ['fetch endless', 'http endless', 'axios redirect'])
      assert.deepEqual([...new Set(recorded.callsOf(flow).map(({ status }) => status))], ['completed'], flow);
    const { traces, executionsOf } = recorded;
    const { notes } = inspect(traces, buildTrace(traces, executionsOf('fetch large')[0].id).rows[2].ref);
    assert.deepEqual(notes, [{ text: 'Left out of the response: all but the first 262144 bytes.' }]);
    assert.ok(recorded.bytes < 5e6);
  });

  it('land in their own attempts, with 200 executions on one socket', () => {
    for (const flow of ['one socket', 'one connection']) recorded.assertEachInItsAttempt(flow);
  });

  const flowOf = (handler: string) =>
    `import { createFlow } from '@celom/prose'; await createFlow('f').step('s', ${handler}).build().execute({}, {});`;
  const traced = ['node', CLI, 'run', '--', 'node', 'main.mjs'];
  const posting = (path: string) =>
    flowOf(
      `async () => void (await (await fetch('http://127.0.0.1:${servers.http.port}${path}', { method: 'POST', body: 'hello' })).text())`,
    );

  it('show while they hang', async () => {
    const folder = project({ 'main.mjs': posting('/hang') });
    const { env, summaries, outline } = consoleOn(folder);
    const app = start(traced, folder, env);
    await until(() => /POST .*\/hang running/.test(outline(summaries()[0].id)[2]));
    await app.stop('SIGINT');
    await until(() => /POST .*\/hang interrupted/.test(outline(summaries()[0].id)[2]));
  });

  it('can be recorded without values, or not at all', async () => {
    const folder = project({ 'main.mjs': posting('/echo') });
    const { env, ended, traces } = consoleOn(folder);
    for (const PROSE_CONSOLE_CALLS of ['without-values', 'off'])
      await run(traced, folder, { ...env, PROSE_CONSOLE_CALLS });
    const [[call], none] = (await ended(2)).map(({ id }) => traces.store.execution(id).attempts[0].calls);
    assert.deepEqual([call.value.status, call.value.size, none], [200, 5, undefined]);
    assert.doesNotMatch(JSON.stringify(call), /hello/);
  });

  it("pass through the app's own redact function", async () => {
    const redact = `(event) => JSON.parse(JSON.stringify(event).replaceAll('hello', 'gone').replaceAll('/echo', '/hidden'))`;
    const folder = project({
      'main.mjs': `import { instrument } from 'prose-observer'; import { FlowBuilder } from '@celom/prose'; instrument(FlowBuilder, { redact: ${redact} }); ${posting('/echo')}`,
    });
    const { env, ended, traces } = consoleOn(folder);
    await run(traced, folder, env);
    const [call] = traces.store.execution((await ended(1))[0].id).attempts[0].calls;
    assert.deepEqual([call.request.body, call.value.body], ['gone', 'gone']);
    assert.doesNotMatch(JSON.stringify(call), /hello|echo/);
  });

  it('leave a driver of an unknown version alone, and name it', async () => {
    const folder = writeFiles(tempFolder(), {
      'node_modules/pg/package.json': '{ "version": "99.0.0", "main": "lib/client.js" }',
      'node_modules/pg/lib/client.js': 'module.exports = class { async query() {} };',
      'main.mjs': `import Client from 'pg'; ${flowOf(`() => new Client().query('select 1')`)}`,
    });
    cpSync(join(ROOT, 'node_modules/@celom/prose'), join(folder, 'node_modules/@celom/prose'), { recursive: true });
    const { env, ended, trace } = consoleOn(folder);
    await run(traced, folder, env);
    const { rows, notes } = trace((await ended(1))[0].id);
    assert.equal(rows.length, 2);
    assert.match(notes[0].text, /Calls through pg 99\.0\.0 are not shown/);
  });
});
