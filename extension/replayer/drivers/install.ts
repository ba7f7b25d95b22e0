// Puts the stand-ins in place of each driver as it is loaded.
import { createRequire, Module, syncBuiltinESMExports } from 'node:module';
import { DRIVER_FILE } from '../../../observer/src/shared/driver-files.js';
import { Patches } from '../patches.js';
import { standInForHttp } from './http.js';
import { standInForMysql } from './mysql.js';
import type { Outside } from './outside.js';
import { standInForPgClient, standInForPgPool } from './pg.js';
import { liftPoolLimits } from './pools.js';
import { standInForIoredis } from './redis.js';
import { sqliteClass } from './sqlite.js';

const STAND_INS: Record<string, ((exports: never, outside: Outside, patches: Patches) => void) | undefined> = {
  pg: standInForPgClient,
  'pg-pool': standInForPgPool,
  mysql2: standInForMysql,
  ioredis: standInForIoredis,
};

export function standInForDrivers(outside: Outside): void {
  const patches = new Patches();
  standInForHttp(outside, patches);
  patches.wrap(Module.prototype, '_compile', (compile, args, self) => {
    const result = compile(...args);
    const module = self as { exports: { SqliteError?: unknown } };
    const name = DRIVER_FILE.exec(String(args[1]))?.[2];
    if (name === 'better-sqlite3')
      module.exports = Object.assign(sqliteClass(name, outside), { SqliteError: module.exports.SqliteError });
    else if (name) STAND_INS[name]?.(module.exports as never, outside, patches);
    liftPoolLimits(String(args[1]), module.exports, patches);
    return result;
  });
  if (!Module.isBuiltin('node:sqlite')) return;
  const sqlite = createRequire(__filename)('node:sqlite') as object;
  patches.set(sqlite, 'DatabaseSync', sqliteClass('node:sqlite', outside));
  patches.set(sqlite, 'backup', () => outside.refuse('backs a database up'));
  syncBuiltinESMExports();
}
