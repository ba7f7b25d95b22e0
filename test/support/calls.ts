// Runs parts of test/apps/calls.mjs untraced and traced, and reads the calls that were recorded.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { buildTrace } from '../../extension/core/present/trace.js';
import { assertUnnoticed, runApp } from './comparison.js';
import { assertReleasedConsoleReads } from './released-rules.js';
import { opened } from './trace-files.js';
import { leakOf } from './values.js';

export const HIDDEN = { $: 'redacted' };

interface Run {
  places: object;
  parts: string[];
  flags?: string[];
  env?: Record<string, string>;
}

export async function recordCalls({ places, parts, flags = [], env }: Run) {
  const args = [...flags, 'calls.mjs', JSON.stringify(places), ...parts];
  const untraced = await runApp('untraced', args, env);
  assert.equal(untraced.noticed.code, 0, untraced.noticed.stderr);
  const traced = await runApp('no code', args, env);
  const { traces } = await opened(traced.traceFile);
  const executionsOf = (flow: string) =>
    traces.store
      .flows()
      .get(flow)
      .map(({ id }) => traces.store.execution(id));
  const callsOf = (flow: string) => executionsOf(flow)[0].attempts[0].calls ?? [];
  return {
    traces,
    executionsOf,
    callsOf,
    bytes: traced.output.length,
    rowsOf: (flow: string, index = 0) =>
      buildTrace(traces, executionsOf(flow)[index].id)
        .rows.slice(1)
        .map(({ name, notes }) => [name, ...notes.map(({ text }) => text)].join(' | ')),

    assertHarmless() {
      assertUnnoticed(traced.noticed, untraced.noticed);
      assert.equal(leakOf('planted-', traced.output), undefined);
      const events = readFileSync(traced.traceFile, 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      events.filter(({ seq }) => seq).forEach(assertReleasedConsoleReads);
    },

    assertOnMarkedLine(flow: string, mark = flow) {
      // Knex asks for the server's version as it connects.
      const { site } = callsOf(flow).find(({ name }) => !name.includes('version()'));
      assert.ok(site, `${flow} has no site`);
      const line =
        readFileSync(site.file, 'utf8')
          .split('\n')
          .findIndex((text) => text.endsWith(`// ${mark}`)) + 1;
      assert.equal(site.line, line, `${flow} in ${site.file}`);
    },

    assertEachInItsAttempt(flow: string, callsEach = 1) {
      const executions = executionsOf(flow);
      assert.equal(executions.length, 200);
      assert.ok(traced.noticed.stdout.includes(`${flow}: 200\n`));
      for (const { input, attempts } of executions) {
        const { calls = [] } = attempts[0];
        assert.equal(calls.length, callsEach, `${flow} ${input.n}`);
        for (const part of [calls.at(-1).request, calls.at(-1).value])
          assert.ok(JSON.stringify(part).includes(`"n${input.n}"`), JSON.stringify([input, part]));
      }
    },
  };
}

export type RecordedCalls = Awaited<ReturnType<typeof recordCalls>>;

export const USERS = `create table users (id int primary key, name text not null, token text unique);
  insert into users values (1, 'Ann', 'planted-row-7');`;

/** The same is asked of PGlite and of a real server. */
export function itRecordsPostgres(recorded: () => RecordedCalls) {
  it('records a statement with its parameters and rows, hiding those of secret columns', () => {
    const { callsOf, rowsOf } = recorded();
    const [{ request, value }] = callsOf('pg');
    assert.deepEqual(request, { parameters: [1, HIDDEN] });
    assert.deepEqual(value, { rowCount: 1, rows: [{ id: 1, name: 'Ann', token: HIDDEN }] });
    assert.deepEqual(callsOf('drizzle')[0].value, value);
    assert.deepEqual(rowsOf('drizzle'), ['call', 'select … from users where users.token = $1 | 1 row']);
    assert.match(callsOf('pg error')[0].error.message, /column "nothing" does not exist/);
    assert.deepEqual(
      callsOf('pg several')[0].value.results.map(({ rows }) => rows),
      [[{ a: 1 }], [{ b: 2 }]],
    );
    assert.deepEqual(callsOf('pg cursor')[0].value, { rowCount: 10, leftOut: 'streamed' });
    const many = callsOf('pg many rows')[0].value;
    assert.deepEqual([many.rowCount, many.rows.length], [100_000, 1000]);
  });

  it("leads from a query to the app's line, behind each ORM", () => {
    for (const flow of ['pg', 'drizzle', 'kysely', 'knex']) recorded().assertOnMarkedLine(flow);
  });

  it("shows a transaction's commit or rollback, also where Prose opens it around the handler", () => {
    const { rowsOf } = recorded();
    const update = 'update users set name = $1 where users.id = $2 | 1 row';
    assert.deepEqual(rowsOf('transaction', 0), ['save | committed', 'begin', update, 'commit | committed']);
    assert.deepEqual(rowsOf('transaction', 1), ['save | rolled back', 'begin', update, 'rollback | rolled back']);
    assert.equal(rowsOf('pg failed commit').at(-1), 'commit | rolled back');
  });

  it('gives each of 200 executions its own queries, on a pool of one', () => {
    recorded().assertEachInItsAttempt('pool');
    recorded().assertEachInItsAttempt('pool with callbacks', 2);
  });
}
