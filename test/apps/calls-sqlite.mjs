// Both SQLite drivers. A comment that names a flow marks the line that its call must lead to.
import { DatabaseSync } from 'node:sqlite';
import { check } from './harness.mjs';

const once = (name, handler) => check(name, handler, { attempts: 1 });

export async function useSqlite({ betterSqlite }) {
  const { default: Database } = await import(betterSqlite);
  for (const [name, db] of Object.entries({
    better: new Database(':memory:'),
    builtin: new DatabaseSync(':memory:'),
  })) {
    db.exec('create table users (id integer primary key, name text not null, token text)');
    const insert = db.prepare('insert into users (name, token) values (?, ?)');
    await once(`${name} insert`, () => {
      const { changes } = insert.run('Ann', 'planted-row-7'); // insert
      return { changes };
    });
    await once(`${name} select`, () => ({
      count: db.prepare('select * from users where token = @t').all({ t: 'planted-row-7' }).length,
    }));
    await once(`${name} error`, () => insert.run(null, 'planted-row-7'));
    await once(`${name} typo`, () => db.prepare('select nobody from users').all());
    await once(`${name} iterate`, () => ({ count: [...db.prepare('select name from users').iterate()].length }));
    const one = db.prepare('select ? as n');
    await once(`${name} many calls`, () => {
      for (let n = 0; n < 100_000; n++) one.get(n);
    });
    const million = 'with recursive c(n) as (select 1 union all select n + 1 from c where n < 1000000) select n from c';
    await once(`${name} many rows`, () => ({ count: db.prepare(million).all().length }));
    if (!db.transaction) continue;
    await once('better transaction', () => void db.transaction(() => insert.run('Bo', null))());
    await once('better pluck', () => ({ count: db.prepare('select token from users').pluck().all().length }));
  }
}
