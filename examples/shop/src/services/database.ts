import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import pg from 'pg';

let started: Promise<pg.Pool> | undefined;

/** Neither the server nor its one connection keeps the shop from ending. */
async function start(): Promise<pg.Pool> {
  const server = new Worker(new URL('postgres.mjs', import.meta.url), { execArgv: [] });
  const [address] = (await once(server, 'message')) as [string];
  server.unref();
  const connectionString = `postgres://postgres@${address}/postgres`;
  return new pg.Pool({ connectionString, max: 1, idleTimeoutMillis: 0, allowExitOnIdle: true });
}

/** The first use starts it, which takes a second or more. */
export const database = (): Promise<pg.Pool> => (started ??= start());

export async function transaction<T>(run: (client: pg.PoolClient) => Promise<T>): Promise<T> {
  const client = await (await database()).connect();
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
