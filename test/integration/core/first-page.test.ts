import assert from 'node:assert/strict';
import fc from 'fast-check';
import { causesOf } from '../../../extension/core/present/attention.js';
import { countNewer, listExecutions } from '../../../extension/core/present/execution-list.js';
import { consoleOn, PROCESS } from '../../support/console.js';
import { project } from '../../support/files.js';

const DAY = 24 * 3600_000;

function emptyConsole() {
  const { traces } = consoleOn(project({}));
  const add = (id: string, flow: string, ts: number, { parent, error, value }: Record<string, unknown> = {}) => {
    const events = [
      { id, t: 0, type: 'flow.start', flow, ts, value, parent: parent && { id: parent, call: 1 } },
      {
        id,
        t: 1,
        type: 'flow.end',
        status: error ? 'failed' : 'completed',
        error: error && { $error: true, name: 'Error', message: error },
      },
    ];
    for (const event of events) traces.store.add(PROCESS, event, JSON.stringify(event));
  };
  return { traces, add };
}

describe('the first page', () => {
  it('pages through every execution that fits once, newest first, even when many start in one millisecond', () => {
    const run = fc.record({ flow: fc.constantFrom('a', 'b', 'c'), ts: fc.nat(5), fails: fc.boolean() });
    const { traces, add } = emptyConsole();
    fc.assert(
      fc.property(
        fc.array(run, { minLength: 120, maxLength: 300 }),
        fc.constantFrom(undefined, 'failed'),
        (runs, status) => {
          traces.store.clear();
          runs.forEach(({ flow, ts, fails }, n) => add(`p-${n}`, flow, ts, { error: fails ? 'down' : undefined }));
          const rows = [];
          for (let page = { rows, hasMore: true }; page.hasMore; rows.push(...page.rows))
            page = listExecutions(traces, { status }, rows.at(-1));
          const fitting = runs.map((each, n) => ({ ...each, n })).filter(({ fails }) => fails || !status);
          const expected = fitting.sort((a, b) => b.ts - a.ts || b.n - a.n).map(({ n }) => `p-${n}`);
          assert.deepEqual(
            rows.map(({ id }) => id),
            expected,
          );
          assert.equal(countNewer(traces, { status }, rows[30]), 30);
        },
      ),
      { seed: 16, numRuns: 15 },
    );
  });

  it('folds a child under its parent, unless only the child fits the filter, and says what each was about', () => {
    const { traces, add } = emptyConsole();
    add('parent', 'order', 1, { value: { items: [1], note: 'gift', password: { $: 'redacted' }, orderId: 7 } });
    add('child', 'notify', 2, { parent: 'parent', error: 'caught' });
    const rows = (filter) =>
      listExecutions(traces, filter).rows.map(({ id, children, about }) => [id, children, about]);
    assert.deepEqual(rows({}), [['parent', 1, 'orderId: 7, note: "gift", items: [1]']]);
    assert.deepEqual(rows({ status: 'failed' }), [['child', 0, '']]);
  });

  it('keeps HTTP statuses apart, and puts the most frequent cause first', () => {
    const { traces, add } = emptyConsole();
    ['HTTP 503 for o-1', 'HTTP 503 for o-2', 'HTTP 401 for o-3'].forEach((error, n) =>
      add(`p-${n}`, 'ship', n, { error }),
    );
    assert.deepEqual(
      causesOf(traces).map(({ text }) => text),
      ['Error: HTTP 503 for …', 'Error: HTTP 401 for o-3'],
    );
  });

  it('lists a cause once when a child passed it up, and drops one that has not been seen for a day', () => {
    const { traces, add } = emptyConsole();
    add('old', 'order', DAY, { error: 'long fixed' });
    add('parent', 'order', 3 * DAY, { error: 'no stock' });
    add('child', 'reserve', 3 * DAY, { parent: 'parent', error: 'no stock' });
    assert.deepEqual(
      causesOf(traces).map(({ flow, text }) => [flow, text]),
      [['order', 'Error: no stock']],
    );
  });
});
