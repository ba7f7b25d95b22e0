// A real PostgreSQL with nothing to install: PGlite, behind a socket that the usual driver connects to.
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';
import pg from 'pg';

const SCHEMA = `
  create table customers (id text primary key, email text, tier text, since timestamptz, api_token text);
  insert into customers
    select 'c' || n, 'c' || n || '@example.com', case n when 7 then 'gold' else 'standard' end, '2024-03-09 00:00Z', md5(n::text)
    from generate_series(0, 9) n;
  create table stock (sku text primary key, on_hand int);
  insert into stock values ('mug', 43), ('filters', 47), ('beans', 45);
  create table orders (id text, customer_id text, charge_id text);
  insert into orders select n, 'c3', 'ch_old' from generate_series(901, 940) n;
  create table order_items (order_id text, sku text, cents int);
  insert into order_items select id, 'beans', 1610 from orders;`;

const postgres = await PGlite.create();
await postgres.exec(SCHEMA);
const server = new PGLiteSocketServer({ db: postgres, host: '127.0.0.1', port: 0 });
await server.start();

/** PGlite serves one connection. */
export const pool: pg.Pool = new pg.Pool({
  connectionString: `postgres://postgres@${server.getServerConn()}/postgres`,
  max: 1,
  idleTimeoutMillis: 0,
});

export async function transaction<T>(run: (client: pg.PoolClient) => Promise<T>): Promise<T> {
  const client = await pool.connect();
  try {
    await client.query('begin');
    const result = await run(client);
    await client.query('commit');
    return result;
  } catch (error) {
    await client.query('rollback');
    throw error;
  } finally {
    client.release();
  }
}

export async function closeDatabase(): Promise<void> {
  await pool.end();
  await server.stop();
  await postgres.close();
}
