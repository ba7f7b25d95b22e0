// better-sqlite3 and `node:sqlite`, which answer at once and have much the same statements.
import { createRequire } from 'node:module';
import { quietly } from '../../shared/quietly.js';
import { isObject, isPlain } from '../../values/reflect.js';
import { Call } from '../call.js';
import { passOn, type Method } from '../hosts.js';
import { wrapMethod } from '../wrap.js';
import { responseOf, startStatement, streamed, type Rows } from './statement.js';

interface Statement {
  source?: string;
  sourceSQL?: string;
  columns?(): { name: string }[];
}

interface Database {
  prepare(sql: string): Statement;
}

type Changes = { changes: number | bigint; lastInsertRowid: unknown };

const READERS: Record<string, (result: never, sql: string) => Rows> = {
  all: (rows: unknown[]) => ({ rows }),
  get: (row: unknown) => ({ rows: row === undefined ? [] : [row] }),
  // SQLite repeats the figures of the last statement that changed anything.
  run: ({ changes, lastInsertRowid }: Changes, sql) => ({
    rowCount: /^\s*(?:insert|replace|update|delete|with)\b/i.test(sql) ? changes : undefined,
    insertId: changes && /^\s*(?:insert|replace)\b/i.test(sql) ? lastInsertRowid : undefined,
  }),
};

/** Parameters are given one by one, in arrays, or as one object of names. */
export function parametersIn(args: unknown[]): unknown {
  const isNamed = args.length === 1 && isObject(args[0]) && !Array.isArray(args[0]) && isPlain(args[0]);
  return isNamed ? args[0] : args.flat();
}

function watchIterator(call: Call, iterator: Iterator<unknown>): void {
  let rowCount = 0;
  for (const name of ['next', 'return'] as const) {
    const original = Reflect.get(iterator, name) as Method;
    const value: Method = function (...args) {
      const step = call.failing(() => Reflect.apply(original, this, args)) as IteratorResult<unknown>;
      if (step.done) call.end(() => streamed(rowCount));
      else rowCount++;
      return step;
    };
    Reflect.defineProperty(iterator, name, { value, writable: true, configurable: true });
  }
}

function watchStatements(prototype: unknown, driver: string): void {
  for (const method of [...Object.keys(READERS), 'iterate']) {
    wrapMethod(prototype, method, function wrapper(original, statement: Statement, args): unknown {
      const call = Call.open(wrapper);
      const run = (): unknown => Reflect.apply(original, statement, args);
      if (!call) return passOn(original, statement, args);
      const sql = quietly(() => statement.source ?? statement.sourceSQL) ?? '';
      startStatement(call, driver, sql, parametersIn(args));
      const read = READERS[method];
      const columns = (): string[] => statement.columns?.().map(({ name }) => name) ?? [];
      if (read) return call.around(run, (result) => responseOf(call, { ...read(result as never, sql), columns }));
      const iterator = call.failing(run);
      quietly(() => watchIterator(call, iterator as Iterator<unknown>));
      return iterator;
    });
  }
}

/** Only a statement that cannot be prepared is a call, since that is all that there will be of it. */
function prepare(original: Method, database: unknown, args: unknown[], driver: string): unknown {
  try {
    return passOn(original, database, args);
  } catch (error) {
    const call = Call.open(prepare);
    if (call) startStatement(call, driver, args[0], undefined);
    call?.fail(error);
    throw error;
  }
}

function watchExec(prototype: unknown, driver: string): void {
  wrapMethod(prototype, 'exec', function wrapper(original, database, args): unknown {
    const call = Call.open(wrapper);
    const run = (): unknown => Reflect.apply(original, database, args);
    if (call) startStatement(call, driver, args[0], undefined);
    return call ? call.around(run, () => ({})) : passOn(original, database, args);
  });
}

/** The class of statements is the addon's, and is met only with the first statement. */
export function watchBetterSqlite({ prototype }: { prototype: Database }): void {
  const driver = 'better-sqlite3';
  let hasMet = false;
  watchExec(prototype, driver);
  wrapMethod(prototype, 'prepare', (original, database, args) => {
    const statement = prepare(original, database, args, driver);
    if (!hasMet) quietly(() => watchStatements(Object.getPrototypeOf(statement), driver));
    hasMet = true;
    return statement;
  });
  wrapMethod(prototype, 'transaction', (original, database: Database, args) => {
    if (!hasMet) quietly(() => database.prepare('COMMIT'));
    return Reflect.apply(original, database, args);
  });
}

let modulesLookedAt = 0;

/** To load it prints a warning on some versions, so it is wrapped only once the app has loaded it. */
export function watchNodeSqlite(): void {
  const { moduleLoadList: loaded = [] } = process as { moduleLoadList?: string[] };
  const isNew = loaded.length > modulesLookedAt && loaded.includes('NativeModule sqlite', modulesLookedAt);
  modulesLookedAt = loaded.length;
  if (!isNew) return;
  const sqlite = createRequire(__filename)('node:sqlite') as Record<string, { prototype: object } | undefined>;
  watchExec(sqlite.DatabaseSync?.prototype, 'node:sqlite');
  wrapMethod(sqlite.DatabaseSync?.prototype, 'prepare', (...call) => prepare(...call, 'node:sqlite'));
  watchStatements(sqlite.StatementSync?.prototype, 'node:sqlite');
}
