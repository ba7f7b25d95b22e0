import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import fc from 'fast-check';
import { writeRecordedTest } from '../../extension/core/features/scaffold/recorded-test.js';
import { copyOfShop, DIST, project, ROOT, writeFiles } from '../support/files.js';
import { run } from '../support/processes.js';
import { edit, record, replay } from '../support/replay.js';
import { startRealMysql, startRealRedis } from '../support/servers/real.js';
import { installed, nodeFolder } from '../support/stacks/installs.js';
import { opened } from '../support/trace-files.js';

const STOCK = `import { DatabaseSync } from 'node:sqlite';
import { createFlow } from '@celom/prose';
import Database from 'better-sqlite3';
import Redis from 'ioredis';
import mysql from 'mysql2/promise';

export const pool = mysql.createPool({ host: '127.0.0.1', port: Number(process.env.MYSQL_PORT), user: 'root', database: 'shop', connectionLimit: 1 });
export const redis = new Redis({ host: '127.0.0.1', port: Number(process.env.REDIS_PORT), lazyConnect: true });
const files = [new Database('data/better.db'), new DatabaseSync('data/builtin.db')];
for (const db of files) db.exec('create table if not exists log (n integer)');
const inserts = files.map((db) => db.prepare('insert into log values (?)'));

export async function withMysql({ input }) {
  const connection = await pool.getConnection();
  await connection.beginTransaction();
  const [[row]] = await connection.execute('select ? as n', [input.n * 2]);
  await connection.commit();
  connection.release();
  return { row };
}
export async function withRedis({ input }) {
  await redis.set('stock', input.n * 3);
  return { stock: await redis.get('stock'), count: await redis.incr('count') };
}
export function withSqlite({ input }) {
  const changes = inserts.map((insert) => insert.run(input.n * 4).changes);
  return { changes, rows: files.map((db) => ({ ...db.prepare('select count(*) as n from log').get() })) };
}
export const flow = createFlow('stock').step('mysql', withMysql).step('redis', withRedis).step('sqlite', withSqlite).build();
`;

const MAIN = `import { flow, pool, redis } from './stock.js';
for (const n of [1, 2, 3]) await flow.execute({ n }, {}, { correlationId: 'n' + n });
await Promise.all([pool.end(), redis.quit()]);`;

describe('a replay', function () {
  this.timeout(600_000);

  it('answers MySQL, Redis and both SQLite drivers, and changes no database', async () => {
    const servers = [await startRealMysql(), await startRealRedis()];
    const env = {
      MYSQL_PORT: `${servers[0].port}`,
      REDIS_PORT: `${servers[1].port}`,
      PATH: `${nodeFolder(24)}${delimiter}${process.env.PATH}`,
    };
    // A package within the project, so that it has the addon as well as all that the repository has.
    const folder = join(
      project({
        'app/package.json': '{ "type": "module" }',
        'app/stock.js': STOCK,
        'app/main.js': MAIN,
        'app/data/.keep': '',
      }),
      'app',
    );
    symlinkSync(join(installed('drivers'), 'node_modules'), join(folder, 'node_modules'), 'junction');
    const { file } = await record(folder, ['main.js'], { env }).finally(() =>
      Promise.all(servers.map((server) => server.close())),
    );
    const data = () => readdirSync(join(folder, 'data')).map((name) => readFileSync(join(folder, 'data', name), 'hex'));
    const before = data();
    assert.deepEqual((await replay(folder, file, [], env)).notSame, []);

    const { traces, idOf } = await opened(file, folder);
    const test = basename(await writeRecordedTest(traces, { execution: idOf('n2') }, DIST));
    const asWritten = await run(['node', '--test', '--test-force-exit', test], folder, env);
    assert.equal(asWritten.code, 0, asWritten.stdout);

    for (const [step, factor] of Object.entries({ mysql: 2, redis: 3, sqlite: 4 })) {
      writeFiles(folder, { 'stock.js': STOCK.replace(`* ${factor}`, '* 9') });
      const { results } = await replay(folder, file, [], env);
      assert.deepEqual(
        results.map((result) => `${result.verdict} at ${result.step}`),
        Array(3).fill(`changed at ${step}`),
      );
    }
    assert.deepEqual(data(), before);
  });

  it('never calls an order of the example the same that a random edit makes end otherwise, or ask for something else', async () => {
    const folder = copyOfShop();
    const steps = 'src/flows/process-order/steps';
    const SWAPS = {
      '*': '+',
      '+': '-',
      '===': '!==',
      '!==': '===',
      '||': '&&',
      '<': '<=',
      '0': '1',
      '1': '2',
      '3': '2',
    };
    const edits = readdirSync(join(folder, steps)).flatMap((name) => {
      const text = readFileSync(join(folder, steps, name), 'utf8');
      const code = text.indexOf('\nexport');
      return [...text.matchAll(/(?<= )(?:[*+<]|[=!]==|\|\||[013]\b)(?=[ ,;)])/g)]
        .filter(({ index }) => index > code)
        .map(({ 0: token, index }) => ({
          name,
          from: text.slice(index),
          to: SWAPS[token] + text.slice(index + token.length),
        }));
    });
    const runLive = async () => {
      const { file } = await record(folder, ['--import', 'tsx', 'src/main.ts', '--once']);
      const { store } = (await opened(file)).traces;
      const orders = store
        .flows()
        .get('process-order')
        .map(({ id }) => store.execution(id));
      // The provider numbers its charges, and the port is any free one.
      const truthOf = ({ status, outcome, attempts }) =>
        JSON.stringify([
          status,
          outcome.error?.message,
          attempts.flatMap(({ calls = [] }) => calls.map(({ request }) => request?.body ?? request?.parameters)),
        ]).replace(/ch_\w+/g, '');
      return { file, orders: orders.map((order) => ({ id: order.id, truth: truthOf(order) })) };
    };
    const original = await runLive();
    let differing = 0;
    for (const { name, from, to } of fc.sample(fc.shuffledSubarray(edits, { minLength: 8, maxLength: 8 }), {
      seed: 5,
      numRuns: 1,
    })[0]) {
      edit(folder, `${steps}/${name}`, from, to);
      // Later orders may differ only because this one left the services otherwise.
      const { orders } = await runLive();
      const first = original.orders.find(({ truth }, at) => truth !== orders[at].truth);
      const { results } = await replay(folder, original.file);
      if (first)
        assert.match(
          results.find(({ id }) => id === first.id).verdict,
          /changed|partial/,
          `${name}: ${to.slice(0, 40)}`,
        );
      differing += Number(Boolean(first));
      cpSync(join(ROOT, 'examples/shop', steps), join(folder, steps), { recursive: true });
    }
    assert.ok(differing >= 4, `Only ${differing} edits made a difference.`);
  });
});
