// What recording calls, with their values, adds to a request, beside OpenTelemetry's instrumentations, which record none.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { LiveConsole } from '../../extension/core/workspace/live-console.js';
import { DIST, project } from '../support/files.js';
import { cleanEnvironment, until } from '../support/processes.js';
import { listen } from '../support/servers/listen.js';
import { startRealPostgres } from '../support/servers/real.js';
import { installed } from '../support/stacks/installs.js';
import { heading, median, round, target } from './report.js';

const SCHEMA = `create table customers as select n as id, 'Customer ' || n as name, 'c' || n || '@example.com' as email, 0 as orders from generate_series(0, 99) n;
  create table items as select n / 3 as cart, 'SKU-' || n as sku, 2 as qty, 1610 as cents from generate_series(0, 299) n;
  create table coupons as select n as customer, 'WELCOME' as code from generate_series(0, 99) n;
  create table orders (id int, charge text);`;
const TRACERS = ['nothing', 'OpenTelemetry', 'Prose Console', 'Prose Console, replayable'];
const [WARM_UP, ROUNDS, REQUESTS] = [5, 9, 400];
const [STEPS, CALLS] = [4, 6];

export async function calls() {
  const folder = project({});
  const live = new LiveConsole({ roots: [folder], dist: DIST, maxExecutions: 20_000, log: console.error });
  live.discover();
  let spans = 0;
  const postgres = await startRealPostgres(SCHEMA);
  const http = await listen(
    createServer(async (request, response) => {
      spans += (await text(request)).split('"spanId"').length - 1;
      response.writeHead(200, { 'content-type': 'application/json' }).end('{"id":"ch_1","status":"succeeded"}');
    }),
  );
  const address = `http://127.0.0.1:${http.port}`;
  const places = {
    postgres: postgres.port,
    provider: `${address}/charges`,
    sink: `${address}/v1/traces`,
    packages: installed('service'),
  };
  const children = TRACERS.map((tracer) =>
    fork(join(import.meta.dirname, 'calls-service.mjs'), [JSON.stringify({ tracer, ...places })], {
      cwd: folder,
      execArgv: tracer.startsWith('Prose') ? ['--require', join(DIST, 'preload', 'register.js')] : [],
      env: cleanEnvironment({ PROSE_CONSOLE_REPLAYABLE: tracer.endsWith('replayable') ? 'on' : undefined }),
    }),
  );
  await Promise.all(children.map((child) => once(child, 'message')));
  await until(() => live.intake.processes().length === 2);

  const samples = TRACERS.map((): number[] => []);
  for (let turn = 0; turn < WARM_UP + ROUNDS; turn++) {
    for (let offset = 0; offset < children.length; offset++) {
      const index = (turn + offset) % children.length;
      children[index].send(REQUESTS);
      const [cost] = await once(children[index], 'message');
      if (turn >= WARM_UP) samples[index].push(cost);
    }
  }
  const sent = (WARM_UP + ROUNDS) * REQUESTS;
  const { store } = live.traces;
  const hasEveryCall = ({ id }) =>
    store
      .execution(id)
      .attempts.flatMap(({ calls }) => calls)
      .filter(({ value }) => value).length === CALLS;
  await until(
    () => spans >= (STEPS + CALLS) * sent && store.size === 2 * sent && store.where(hasEveryCall).length === 2 * sent,
  );

  const [, otel, ours, replayable] = samples.map((costs) => median(costs.map((cost, turn) => cost - samples[0][turn])));
  heading(
    `Added CPU time for a request of five queries and one fetch, which takes ${round(median(samples[0]))} µs untraced`,
  );
  console.log(`  OpenTelemetry, with no values: ${round(otel)} µs\n  Prose Console, with values: ${round(ours)} µs`);
  target('against OpenTelemetry', ours / otel, 1, '×');
  target('with dependencies recorded, against without', replayable / ours, 1.5, '×');
  for (const child of children) child.kill();
  http.close();
  await postgres.close();
  live.dispose();
}
