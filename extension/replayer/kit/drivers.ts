// Puts the stand-ins in place of drivers that are loaded already, for as long as a test runs.
import { standInForHttp } from '../drivers/http.js';
import { standInForMysql } from '../drivers/mysql.js';
import type { Outside } from '../drivers/outside.js';
import { standInForPgClient, standInForPgPool } from '../drivers/pg.js';
import { standInForIoredis } from '../drivers/redis.js';
import { sqliteClass } from '../drivers/sqlite.js';
import type { Method, Patches } from '../patches.js';

type Class = (new (file: string) => { prepare(sql: string): object; close(): void }) & {
  name: string;
  prototype: object;
};
type Exports = Class & Record<'Client' | 'Pool' | 'Connection' | 'DatabaseSync' | 'default', Class>;
type Prepare = (sql: string) => Record<string, (...args: unknown[]) => unknown>;

/** A statement that a module prepared as it loaded is a real one, and is answered by its text. */
function standInForSqlite(Real: Class, StandIn: { prototype: object }, patches: Patches): void {
  const members = StandIn.prototype as Record<string, Method> & { prepare: Prepare };
  const scratch = new Real(':memory:');
  const statements = Object.getPrototypeOf(scratch.prepare('select 1')) as object;
  scratch.close();
  for (const name of ['prepare', 'exec', 'pragma', 'transaction']) patches.set(Real.prototype, name, members[name]);
  for (const name of ['all', 'get', 'run', 'iterate'])
    patches.wrap(statements, name, (_, args, self) => {
      const { source, sourceSQL } = self as { source?: string; sourceSQL?: string };
      return members.prepare(source ?? sourceSQL ?? '')[name]!(...args);
    });
}

export function standInForLoadedDrivers(names: string[], outside: Outside, patches: Patches): void {
  standInForHttp(outside, patches);
  for (const name of names) {
    // Under Jest only its own `require` gives the copy that the code under test has.
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const driver = require(name) as Exports;
    if (name === 'pg') {
      standInForPgClient(driver.Client, outside, patches);
      standInForPgPool(driver.Pool, outside, patches);
    } else if (name === 'mysql2') {
      for (const each of [driver.Connection, driver.Pool]) standInForMysql(each, outside, patches);
    } else if (name === 'ioredis') {
      standInForIoredis(driver, outside, patches);
    } else if (name === 'better-sqlite3' || name === 'node:sqlite') {
      standInForSqlite(driver.DatabaseSync ?? driver, sqliteClass(name, outside), patches);
    }
  }
}
