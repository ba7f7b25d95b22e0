// One program uses the real libraries against local servers, in every way that they can fail. It is run untraced and traced.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { inspect } from '../../../extension/core/present/inspection.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { preview } from '../../../observer/src/protocol/display.js';
import { USERS } from '../../support/calls.js';
import { assertUnnoticed, runApp, type Tracing } from '../../support/comparison.js';
import { assertReleasedConsoleReads } from '../../support/released-rules.js';
import { startHttp } from '../../support/servers/http.js';
import { closedPort } from '../../support/servers/listen.js';
import { startMongo } from '../../support/servers/mongo.js';
import { startPostgres, startRefusingPostgres } from '../../support/servers/postgres.js';
import { startRedis } from '../../support/servers/redis.js';
import { opened } from '../../support/trace-files.js';
import { leakOf } from '../../support/values.js';

describe('an app on real libraries', function () {
  this.timeout(120_000);
  const requests: string[] = [];
  const runs = new Map<Tracing, Awaited<ReturnType<typeof runApp>> & { requests: string[] }>();
  let servers;
  let ports: string;

  async function runOnce(tracing: Tracing) {
    if (!runs.has(tracing))
      runs.set(tracing, { ...(await runApp(tracing, ['libraries.mjs', ports])), requests: requests.splice(0) });
    return runs.get(tracing);
  }

  /** What the inspector shows of the one step of a flow. */
  async function recorded() {
    const { traces } = await opened((await runOnce('no code')).traceFile);
    return (flow: string) => {
      const [{ id }] = traces.store.flows().get(flow);
      return inspect(traces, buildTrace(traces, id).rows[1].ref);
    };
  }

  before(async () => {
    servers = {
      http: await startHttp(requests),
      redis: await startRedis(requests),
      mongo: await startMongo(requests),
      postgres: await startPostgres(USERS, requests),
      refusingPostgres: await startRefusingPostgres(),
    };
    const open = Object.entries(servers).map(([name, { port }]) => [name, port]);
    ports = JSON.stringify({ ...Object.fromEntries(open), closed: await closedPort() });
  });
  after(() => Promise.all(Object.values(servers).map(({ close }) => close())));

  it('reaches the servers, with its credentials', async () => {
    const { noticed, requests: made } = await runOnce('untraced');
    assert.deepEqual([noticed.code, noticed.stderr], [0, '']);
    for (const line of [
      "openai ok: 'chat1'",
      "anthropic ok: 'msg1'",
      "stripe ok: 'ch_1'",
      "knex select: { '0': { name: 'Ann' } }",
      'p-lazy: { starts: 1 }',
    ])
      assert.ok(noticed.stdout.includes(line), `${line} is not in\n${noticed.stdout}`);
    assert.equal(made.filter((request) => request.startsWith('POST /ok/chat/completions')).length, 2);
    assert.ok(leakOf('planted', noticed.stdout));
  });

  for (const tracing of ['no code', 'replayable', 'observer', 'spans'] as const) {
    it(`gives the same results, errors, frames, output and requests with ${tracing}`, async () => {
      const [untraced, traced] = [await runOnce('untraced'), await runOnce(tracing)];
      assertUnnoticed(traced.noticed, untraced.noticed);
      assert.deepEqual(traced.requests, untraced.requests);
    });

    it(`lets no credential out with ${tracing}`, async () => {
      const { output } = await runOnce(tracing);
      assert.match(output, /mongoose invalid address/);
      for (const secret of ['planted-', 'planted/', '4242424242424242'])
        assert.equal(leakOf(secret, output), undefined);
    });
  }

  it('is recorded in events that the console of the first release reads', async () => {
    const lines = readFileSync((await runOnce('no code')).traceFile, 'utf8')
      .trim()
      .split('\n');
    const events = lines.map((line) => JSON.parse(line)).filter(({ seq }) => seq);
    assert.ok(events.length > 500);
    events.forEach(assertReleasedConsoleReads);
  });

  it('shows the real cause of each failure', async () => {
    const stepOf = await recorded();
    const story = ({ name, message, issues, causes, fields }) =>
      [
        name,
        message,
        ...issues.map((issue) => `${issue.field} ${issue.message}`),
        ...causes.map(story),
        JSON.stringify(fields),
      ].join(' | ');
    const expected = {
      'axios 422': /^AxiosError \| .*422.*"data":\{"error":\{"message":"over the approved amount"/,
      'openai 401': /^AuthenticationError \| 401 Incorrect API key provided: \[REDACTED\]/,
      'anthropic refused': /^APIConnectionError .*\| Error \| connect ECONNREFUSED/,
      'stripe 500': /out of order/,
      'pg null': /violates not-null constraint.*Failing row contains \(3, null, \[REDACTED\]\)/,
      'drizzle duplicate': /^DrizzleQueryError [^]*params: 2,Bob,\[REDACTED\].*duplicate key value/,
      'sequelize wrong password':
        /^SequelizeConnectionError \|.*\| (Database)?[eE]rror \| password authentication failed for user "shop"/,
      'ioredis wrong password': /^ReplyError \| WRONGPASS/,
      'mongoose duplicate': /^MongoServerError \| E11000 duplicate key/,
      zod: /^ZodError \| {2}\| password Too small.* \| items\[0\]\.qty Too small/,
    };
    for (const [flow, pattern] of Object.entries(expected)) assert.match(story(stepOf(flow).error), pattern);
  });

  it('shows records as their data, and log lines with their level and text', async () => {
    const stepOf = await recorded();
    assert.equal(preview(stepOf('sequelize record').result.user, 200), 'User {id: 1, name: "Ann", token: [REDACTED]}');
    const { $class, status, items } = stepOf('mongoose save').result.order;
    assert.deepEqual([$class, status, items[0].qty], ['Order', 'new', 9]);
    assert.equal(stepOf('openai with the response').result.response.status, 200);
    const lines = stepOf('pino').logs.map(({ level, text }) => `${level} ${text}`);
    assert.deepEqual(lines.slice(1), ['audit charged {cents: 250}', 'log password [REDACTED]']);
    assert.match(lines[0], /^warn token: \[REDACTED\] \{apiKey: \[REDACTED\]/);
  });
});
