import assert from 'node:assert/strict';
import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { writeRecordedTest } from '../../../extension/core/features/scaffold/recorded-test.js';
import { DIST, project, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { record, replay } from '../../support/replay.js';
import { startRealMysql, startRealRedis } from '../../support/servers/real.js';
import { installed, nodeFolder } from '../../support/stacks/installs.js';
import { opened } from '../../support/trace-files.js';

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
});
