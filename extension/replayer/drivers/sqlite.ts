// One database class that stands for both better-sqlite3 and `node:sqlite`. It opens no file and loads no addon.
import { parametersIn } from '../../../observer/src/calls/sql/sqlite.js';
import { columnsOf, verbOf, type Outside, type Reply } from './outside.js';

type Work = (...args: unknown[]) => unknown;

export function sqliteClass(driver: 'better-sqlite3' | 'node:sqlite', outside: Outside): { prototype: object } {
  const ask = (statement: string, args: unknown[] = []): Reply =>
    outside.askNow({ protocol: 'sql', driver, statement, parameters: parametersIn(args) });

  class Statement {
    readonly reader: boolean;
    readonly sourceSQL: string;
    private shape: 'objects' | 'arrays' | 'values' = 'objects';
    private latest: Reply = {};

    constructor(readonly source: string) {
      this.sourceSQL = source;
      this.reader = /^(?:SELECT|PRAGMA|EXPLAIN|VALUES)$/.test(verbOf(source)) || /\breturning\b/i.test(source);
    }

    all(...args: unknown[]): unknown[] {
      const { rows = [] } = (this.latest = ask(this.source, args));
      return this.shape === 'objects'
        ? rows
        : rows.map((row) => (this.shape === 'arrays' ? Object.values(row) : Object.values(row)[0]));
    }

    get(...args: unknown[]): unknown {
      return this.all(...args)[0];
    }

    run(...args: unknown[]): object {
      const { rowCount = 0, insertId = 0 } = ask(this.source, args);
      return { changes: rowCount, lastInsertRowid: insertId };
    }

    iterate(): never {
      return outside.refuse('takes rows from an iterator, and those are not recorded');
    }

    columns(): object[] {
      return columnsOf(this.latest).map((name) => ({ name }));
    }

    raw(isOn = true): this {
      this.shape = isOn ? 'arrays' : 'objects';
      return this;
    }

    pluck(isOn = true): this {
      this.shape = isOn ? 'values' : 'objects';
      return this;
    }

    setReturnArrays(isOn: boolean): void {
      this.raw(isOn);
    }
  }
  for (const name of ['bind', 'safeIntegers', 'expand', 'setReadBigInts', 'setAllowBareNamedParameters'])
    Object.assign(Statement.prototype, { [name]: returnThis });

  /** A function, since better-sqlite3's may be called without `new`. */
  function Database(this: object | undefined): object {
    return this instanceof Database ? this : (Object.create(Database.prototype as object) as object);
  }
  let depth = 0;
  const inTransaction = (work: Work, mode: string): Work =>
    function (this: unknown, ...args) {
      const savepoint = '`\t_bs3.\t`';
      const [begin, end, ...undo] = depth
        ? [`SAVEPOINT ${savepoint}`, `RELEASE ${savepoint}`, `ROLLBACK TO ${savepoint}`, `RELEASE ${savepoint}`]
        : [`BEGIN ${mode}`.trim(), 'COMMIT', 'ROLLBACK'];
      ask(begin);
      depth++;
      try {
        const result = work.apply(this, args);
        ask(end);
        return result;
      } catch (error) {
        for (const statement of undo) ask(statement);
        throw error;
      } finally {
        depth--;
      }
    };
  Object.assign(Database.prototype as object, {
    prepare: (source: string) => new Statement(source),
    exec(this: object, source: string) {
      ask(source);
      return this;
    },
    pragma(source: string, { simple = false } = {}) {
      const statement = new Statement(`PRAGMA ${source}`);
      return simple ? statement.pluck().get() : statement.all();
    },
    transaction(work: Work) {
      const modes = ['deferred', 'immediate', 'exclusive'].map((mode) => [
        mode,
        inTransaction(work, mode.toUpperCase()),
      ]);
      return Object.assign(inTransaction(work, ''), Object.fromEntries(modes) as object);
    },
    backup: () => outside.refuse('backs a database up'),
    ...Object.fromEntries(
      ['close', 'function', 'aggregate', 'defaultSafeIntegers', 'unsafeMode', 'loadExtension'].map((name) => [
        name,
        returnThis,
      ]),
    ),
  });
  return Database;
}

function returnThis(this: unknown): unknown {
  return this;
}
