import pg from 'pg';

/** Its address is in `PGHOST` and `PGPORT`. Its one connection does not keep the shop from ending. */
export const pool: pg.Pool = new pg.Pool({ user: 'postgres', max: 1, idleTimeoutMillis: 0, allowExitOnIdle: true });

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
