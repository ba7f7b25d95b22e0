import assert from 'node:assert/strict';
import { Backlog } from '../../../observer/src/sinks/transport/backlog.js';

function backlogOf(mostBytes: number) {
  const backlog = new Backlog(() => true, mostBytes);
  const add = (id: string, type: string, pad = '') =>
    backlog.add(id, `"id":"${id}","type":"${type}","pad":"${pad}"}`, type);
  const text = (seq = 0) => [...backlog.after(seq)].map(({ data }) => data).join('');
  const events = (seq = 0) =>
    text(seq)
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const churn = (count: number) => {
    for (let n = 0; n < count; n++) {
      for (const type of ['flow.start', 'flow.end']) add(`short${n}`, type);
      backlog.seal();
    }
  };
  return { backlog, add, text, events, churn };
}

describe('the backlog', () => {
  it('gives exactly what comes after any event, and counts the executions that start there', () => {
    const { backlog, events, churn } = backlogOf(16_000);
    churn(30);
    for (let seq = 0; seq <= 60; seq++) {
      const starts = [...backlog.after(seq)].reduce((sum, batch) => sum + batch.starts, 0);
      assert.deepEqual([events(seq).length, starts], [60 - seq, Math.floor((60 - seq) / 2)]);
    }
  });

  it('keeps the start and the latest events of an execution that never ends, and room for others', () => {
    const { backlog, add, text, events, churn } = backlogOf(16_000);
    add('endless', 'flow.start', 'é€');
    for (let n = 0; n < 1000; n++) add('endless', 'step.retry');
    add('later', 'flow.start');
    churn(200);
    const kept = events();
    assert.ok(text().length < 19_000);
    assert.deepEqual([kept[0].type, kept[0].pad, kept.at(-1).seq], ['flow.start', 'é€', backlog.seq]);
    assert.ok(kept.some(({ id }) => id === 'later'));
    add('endless', 'flow.end');
    churn(200);
    assert.doesNotMatch(text(), /endless/);
  });

  it('lets an oversized event through without keeping it, or evicting for it', () => {
    const { backlog, add, events, churn } = backlogOf(16_000);
    churn(2);
    add('huge', 'log', 'x'.repeat(50_000));
    backlog.seal();
    assert.deepEqual([backlog.hasOversized, events().length], [true, 5]);
    backlog.dropOversized();
    churn(1);
    assert.deepEqual(
      events().map(({ seq }) => seq),
      [1, 2, 3, 4, 6, 7],
    );
  });
});
