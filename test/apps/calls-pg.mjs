// Queries of every manner. A comment that names a flow marks the line that its call must lead to.
import { promisify } from 'node:util';
import { createFlow } from '@celom/prose';
import { eq } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import knex from 'knex';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import Cursor from 'pg-cursor';
import { check, overlap, print } from './harness.mjs';

const users = pgTable('users', { id: integer(), name: text(), token: text() });
const once = (name, handler) => check(name, handler, { attempts: 1 });

async function withClient(pool, work) {
  const client = await pool.connect();
  try {
    return await work(client);
  } finally {
    client.release();
  }
}

async function useOrms(pool, connection) {
  const db = drizzle(pool);
  await once('drizzle', async () => {
    const rows = await db.select().from(users).where(eq(users.token, 'planted-row-7')); // drizzle
    return { count: rows.length };
  });
  const kysely = new Kysely({ dialect: new PostgresDialect({ pool }) });
  await once('kysely', async () => {
    const rows = await kysely.selectFrom('users').select('name').execute(); // kysely
    return { rows };
  });
  const builder = knex({ client: 'pg', connection, pool: { min: 0, max: 1 } });
  await once('knex', async () => {
    const rows = await builder('users').select('name'); // knex
    return { rows };
  });
  await builder.destroy();

  const flow = createFlow('transaction')
    .transaction('save', async ({ input }, tx) => {
      await tx.update(users).set({ name: 'Ann' }).where(eq(users.id, 1));
      if (input.fails) throw new Error('undo');
    })
    .build();
  for (const fails of [false, true]) {
    const execution = flow.execute({ fails }, { db });
    // It is the caller's, though the step is under way.
    const beside = pool.query("select 'beside'");
    print('transaction', await execution.catch(({ message }) => message));
    await beside;
  }
}

export async function usePg({ postgres }) {
  const connection = `postgres://postgres:planted-sql-7@127.0.0.1:${postgres}/postgres`;
  const pool = new pg.Pool({ connectionString: connection, max: 1 });
  await once('pg', async () => {
    const { rowCount } = await pool.query('select * from users where id = $1 and token = $2', [1, 'planted-row-7']); // pg
    return { rowCount };
  });
  await once('pg error', () => pool.query('select nothing'));
  await once(
    'pg literal',
    async () => void (await pool.query("update users set token = 'planted-row-7'\n  where id = 1")),
  );
  await once('pg setting', async () => {
    const settings = `(select 'smtp_password' as name, token as value from users) settings`;
    await pool.query(`select value from ${settings} where name = $1`, ['smtp_password']);
    await pool.query(`select 1 from ${settings} where name = 'smtp_password' and value = $1`, ['planted-row-7']);
  });
  await once('pg several', async () => void (await pool.query('select 1 as a; select 2 as b')));
  await once('pg failed commit', () =>
    withClient(pool, async (client) => {
      for (const statement of ['begin', 'select nothing', 'commit']) await client.query(statement).catch(() => {});
    }),
  );
  await once('pg cursor', () =>
    withClient(pool, async (client) => {
      const cursor = client.query(new Cursor('select generate_series(1, 25)'));
      const first = await cursor.read(10);
      await cursor.close();
      return { read: first.length };
    }),
  );
  await once('pg many rows', async () => ({
    count: (await pool.query('select generate_series(1, 100000) n')).rowCount,
  }));
  await useOrms(pool, connection);

  const echo = 'select $1::text as echo';
  await overlap('pool', async (n) => (await pool.query(echo, [`n${n}`])).rows[0].echo);
  const byCallbacks = (n, done) =>
    pool.connect((_error, client, release) =>
      client.query('select 1', () =>
        client.query(echo, [`n${n}`], (error, { rows }) => {
          release();
          done(error, rows[0].echo);
        }),
      ),
    );
  await overlap('pool with callbacks', promisify(byCallbacks));
  await pool.end();
}
