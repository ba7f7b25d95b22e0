import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DRIVER_FILE } from '../shared/driver-files.js';
import { watchIoredis } from './redis.js';
import { watchMysql } from './sql/mysql.js';
import { watchPgClient, watchPgPool } from './sql/pg.js';
import { watchBetterSqlite } from './sql/sqlite.js';

interface Driver {
  /** Another major version may work in other ways, and is left alone. */
  majors: number[];
  watch: (exports: never) => void;
}

const DRIVERS: Record<string, Driver | undefined> = {
  pg: { majors: [8], watch: watchPgClient },
  'pg-pool': { majors: [3], watch: watchPgPool },
  mysql2: { majors: [3], watch: watchMysql },
  'better-sqlite3': { majors: [12, 13], watch: watchBetterSqlite },
  ioredis: { majors: [5, 6], watch: watchIoredis },
};

const unknown = new Set<string>();
/** Node's own modules are always watched. */
const watched = new Set(['http', 'node:sqlite']);

export const unknownDrivers = (): string | undefined => (unknown.size ? [...unknown].join(', ') : undefined);

export const watchedDrivers = (): string => [...watched].join(' ');

export function watchDriver(file: string, exports: unknown): void {
  const [, folder = '', name = ''] = DRIVER_FILE.exec(file) ?? [];
  const { version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as { version: string };
  const driver = DRIVERS[name];
  if (!driver?.majors.includes(parseInt(version, 10))) return void unknown.add(`${name} ${version}`);
  driver.watch(exports as never);
  watched.add(name);
}
