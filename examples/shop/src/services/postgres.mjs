// A real PostgreSQL with nothing to install: PGlite, on a thread of its own, behind a socket for the usual driver.
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { parentPort } from 'node:worker_threads';
import { PGlite } from '@electric-sql/pglite';
import { PGLiteSocketServer } from '@electric-sql/pglite-socket';

/** To make an empty database takes seconds, so one is kept beside PGlite's package for the next start. */
async function openEmptyDatabase() {
  const kept = new URL('../../../.cache/shop-empty-database.tar', import.meta.resolve('@electric-sql/pglite'));
  try {
    return await PGlite.create({ loadDataDir: new Blob([await readFile(kept)]) });
  } catch {
    const made = await PGlite.create();
    const unfinished = new URL(`${kept.href}.${process.pid}`);
    await mkdir(new URL('.', kept), { recursive: true });
    await writeFile(unfinished, (await made.dumpDataDir('none')).stream());
    await rename(unfinished, kept);
    return made;
  }
}

const db = await openEmptyDatabase();
await db.exec(`
  create table customers (id text primary key, email text, tier text, since timestamptz);
  insert into customers
    select 'c' || n, 'c' || n || '@example.com', case n when 7 then 'gold' else 'standard' end, '2024-03-09 00:00Z'
    from generate_series(0, 9) n;
  create table stock (sku text primary key, on_hand int);
  insert into stock values ('mug', 43), ('filters', 47), ('beans', 45);
  create table orders (id text, customer_id text, charge_id text);
  insert into orders select n, 'c3', 'ch_old' from generate_series(901, 940) n;
  create table order_items (order_id text, sku text, cents int);
  insert into order_items select id, 'beans', 1610 from orders;`);

const server = new PGLiteSocketServer({ db, host: '127.0.0.1', port: 0 });
await server.start();
parentPort?.postMessage(server.getServerConn());
