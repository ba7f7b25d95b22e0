import { once } from 'node:events';
import { Worker } from 'node:worker_threads';

/** Starts PostgreSQL, which takes a second or more, and tells `pg` where it is. */
export async function startDatabase(): Promise<void> {
  const server = new Worker(new URL('postgres.mjs', import.meta.url), { execArgv: [] });
  const [address] = (await once(server, 'message')) as [string];
  server.unref();
  [process.env.PGHOST, process.env.PGPORT] = address.split(':');
}
