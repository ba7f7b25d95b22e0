// MySQL and Redis. A comment that names a flow marks the line that its call must lead to.
import { promisify } from 'node:util';
import { drizzle } from 'drizzle-orm/mysql2';
import { mysqlTable, text } from 'drizzle-orm/mysql-core';
import mysql from 'mysql2';
import { check, overlap } from './harness.mjs';

const once = (name, handler) => check(name, handler, { attempts: 1 });

export async function useMysql({ mysql: port }) {
  const pool = mysql.createPool({ host: '127.0.0.1', port, user: 'root', database: 'shop', connectionLimit: 1 });
  const promised = pool.promise();
  await promised.query('drop table if exists users');
  await promised.query('create table users (id int primary key auto_increment, name text, token text)');
  await once('mysql insert', async () => {
    const statement = 'insert into users (name, token) values (?, ?)';
    const [{ insertId }] = await promised.execute(statement, ['Ann', 'planted-row-7']); // mysql insert
    return { insertId };
  });
  await once(
    'mysql bulk',
    async () => void (await promised.query('insert into users (name, token) values ?', [[['Bo', 'planted-bulk-7']]])),
  );
  await once('mysql error', () => promised.query('select nothing from users'));
  await once('mysql drizzle', async () => {
    const users = mysqlTable('users', { name: text(), token: text() });
    const rows = await drizzle(promised).select().from(users); // mysql drizzle
    return { count: rows.length };
  });
  await once('mysql stream', async () => ({
    count: (await pool.query('select name from users').stream().toArray()).length,
  }));
  await once('mysql transaction', async () => {
    const connection = await promised.getConnection();
    await connection.beginTransaction();
    await connection.query('delete from users');
    await connection.rollback();
    connection.release();
  });
  await overlap('mysql pool', async (n) => (await promised.query('select ? as echo', [`n${n}`]))[0][0].echo);
  const byCallbacks = (n, done) =>
    pool.getConnection((_error, connection) =>
      connection.query('select ? as echo', [`n${n}`], (error, rows) => {
        connection.release();
        done(error, rows[0].echo);
      }),
    );
  await overlap('mysql callbacks', promisify(byCallbacks));
  await promised.end();
}

/** `ioredis` is the path of the version to use. */
export async function useRedis({ redis: port, ioredis }) {
  const { default: Redis } = await import(ioredis);
  const redis = new Redis({ port, host: '127.0.0.1', lazyConnect: true });
  await once('redis', async () => {
    await redis.set('stock:mug', 43, 'EX', 60); // redis
    return { stock: await redis.get('stock:mug') };
  });
  await once('redis secrets', async () => {
    await redis.hset('user:1', { name: 'Ann', password: 'planted-field-7' });
    await redis.set('token:1', 'planted-value-7');
    const replies = [
      redis.hget('user:1', 'password'),
      redis.hgetall('user:1'),
      redis.mget('stock:mug', 'token:1'),
      redis.multi().get('token:1').exec(),
      redis.eval('return ARGV[1]', 1, 'user:4:token', 'planted-script-7'),
    ];
    return { count: (await Promise.all(replies)).length };
  });
  await once('redis error', () => redis.lpush('stock:mug', 1));
  await overlap('redis pipeline', async (n) => (await redis.pipeline().echo(`n${n}`).exec())[0][1]);
  await redis.quit();
  const batching = new Redis({ port, host: '127.0.0.1', enableAutoPipelining: true });
  await overlap('redis by itself', (n) => batching.echo(`n${n}`));
  await batching.quit();
}
