import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import { HIDDEN, itRecordsPostgres, recordCalls, USERS, type RecordedCalls } from '../support/calls.js';
import { startHttp } from '../support/servers/http.js';
import { closedPort } from '../support/servers/listen.js';
import { startRealMysql, startRealPostgres, startRealRedis } from '../support/servers/real.js';
import { installed, nodeFolder, type NodeLine, type PackageSet } from '../support/stacks/installs.js';
import { OTEL } from '../support/stacks/table.js';

const resolveIn = (set: PackageSet, name: string) => createRequire(join(installed(set), 'app.js')).resolve(name);
const onNode = (line: NodeLine) => ({
  PATH: `${nodeFolder(line)}${delimiter}${process.env.PATH}`,
  NODE_NO_WARNINGS: '1',
});

function assertRedis({ callsOf, rowsOf, assertOnMarkedLine, assertEachInItsAttempt }: RecordedCalls) {
  assert.deepEqual(rowsOf('redis'), ['call', 'SET stock:mug', 'GET stock:mug']);
  assert.deepEqual(callsOf('redis')[1].value, { reply: '43' });
  assert.deepEqual(
    callsOf('redis secrets')
      .slice(2, 5)
      .map(({ value }) => value.reply),
    [HIDDEN, { name: 'Ann', password: HIDDEN }, ['43', HIDDEN]],
  );
  assert.match(callsOf('redis error')[0].error.message, /^WRONGTYPE/);
  assertOnMarkedLine('redis');
  for (const flow of ['redis pipeline', 'redis by itself']) assertEachInItsAttempt(flow);
}

describe("a step's calls, against real servers", function () {
  // The first run installs them.
  this.timeout(600_000);
  const servers = {};
  let places;
  let recorded: RecordedCalls;
  before(async () => {
    const starters = {
      http: () => startHttp([]),
      postgres: () => startRealPostgres(USERS),
      mysql: startRealMysql,
      redis: startRealRedis,
    };
    places = { closed: await closedPort(), ioredis: 'ioredis' };
    for (const [name, start] of Object.entries(starters)) places[name] = (servers[name] = await start()).port;
    recorded = await recordCalls({ places, parts: ['pg', 'mysql', 'redis'] });
  });
  after(() => Promise.all(Object.values(servers).map(({ close }) => close())));

  it('change nothing for the app, and let no credential out', () => recorded.assertHarmless());

  itRecordsPostgres(() => recorded);

  it('records MySQL by promises, callbacks and streams', () => {
    const { callsOf, rowsOf, assertOnMarkedLine, assertEachInItsAttempt } = recorded;
    const [{ request, value }] = callsOf('mysql insert');
    assert.deepEqual([request, value], [{ parameters: ['Ann', HIDDEN] }, { rowCount: 1, insertId: 1 }]);
    assert.deepEqual(callsOf('mysql bulk')[0].request.parameters, [[['Bo', HIDDEN]]]);
    assert.deepEqual(callsOf('mysql drizzle')[0].value.rows[1], { name: 'Bo', token: HIDDEN });
    assert.match(callsOf('mysql error')[0].error.message, /Unknown column/);
    assert.deepEqual(callsOf('mysql stream')[0].value, { rowCount: 2, leftOut: 'streamed' });
    assert.equal(rowsOf('mysql transaction')[0], 'call | rolled back');
    for (const flow of ['mysql insert', 'mysql drizzle']) assertOnMarkedLine(flow);
    for (const flow of ['mysql pool', 'mysql callbacks']) assertEachInItsAttempt(flow);
  });

  it('records Redis', () => assertRedis(recorded));

  it('records both SQLite drivers and ioredis 5 on Node 24, within the limits', async () => {
    const more = { betterSqlite: resolveIn('drivers', 'better-sqlite3'), ioredis: resolveIn('drivers', 'ioredis') };
    const run = await recordCalls({ places: { ...places, ...more }, parts: ['sqlite', 'redis'], env: onNode(24) });
    const { callsOf, rowsOf } = run;
    run.assertHarmless();
    assertRedis(run);
    for (const name of ['better', 'builtin']) {
      assert.deepEqual(callsOf(`${name} insert`)[0].value, { rowCount: 1, insertId: 1 });
      run.assertOnMarkedLine(`${name} insert`, 'insert');
      const [{ request, value }] = callsOf(`${name} select`);
      assert.deepEqual([request.parameters, value.rows], [{ t: HIDDEN }, [{ id: 1, name: 'Ann', token: HIDDEN }]]);
      assert.match(callsOf(`${name} error`)[0].error.message, /NOT NULL/);
      assert.match(callsOf(`${name} typo`)[0].error.message, /no such column/);
      assert.deepEqual(callsOf(`${name} iterate`)[0].value, { rowCount: 1, leftOut: 'streamed' });
      assert.deepEqual(rowsOf(`${name} many calls`).slice(0, 2), [
        'call | 99,000 more calls not recorded',
        '1,000 × select ? as n | the same call many times',
      ]);
      assert.equal(callsOf(`${name} many rows`)[0].value.rowCount, 1e6);
    }
    assert.equal(rowsOf('better transaction')[0], 'call | committed');
    assert.deepEqual(callsOf('better pluck')[0].value.rows, [{ token: HIDDEN }, { token: null }]);
    assert.ok(run.bytes < 5e6);
  });

  const checkBeside = async (flags: string[], env: Record<string, string>) => {
    const run = await recordCalls({ places, parts: ['http', 'pg'], flags, env });
    run.assertHarmless();
    assert.equal(run.callsOf('fetch')[0].value.body.error.message, 'over the approved amount');
    for (const flow of ['fetch', 'axios', 'pg', 'drizzle']) run.assertOnMarkedLine(flow);
    for (const flow of ['one socket', 'one connection', 'pool']) run.assertEachInItsAttempt(flow);
  };

  it("are the same beside OpenTelemetry's instrumentations", () =>
    checkBeside(['--require', resolveIn('service', '@opentelemetry/auto-instrumentations-node/register')], {
      ...OTEL,
      OTEL_TRACES_EXPORTER: 'none',
    }));

  it('are the same on Node 26, whose fetch has other insides', () => checkBeside([], onNode(26)));
});
