import assert from 'node:assert/strict';
import { ProcessClock } from '../../../extension/core/storage/clock.js';
import { LineSplitter } from '../../../extension/core/storage/files/lines.js';
import { ExecutionStore } from '../../../extension/core/storage/store.js';

const PROCESS = { instance: 'app', pid: 1, host: 'here', name: 'app', cwd: '/app', command: '' };

function storeOf(executions = 100) {
  const store = new ExecutionStore({ executions, characters: 1e9 });
  const readEvents = store.events.bind(store);
  const counts = { folds: 0, seq: 0 };
  store.events = (id) => {
    counts.folds++;
    return readEvents(id);
  };
  const add = (id: string, fields: object) => {
    const event = { seq: ++counts.seq, id, t: 0, ...fields };
    store.add(PROCESS, event as never, JSON.stringify(event));
  };
  const begin = (id: string, ts = 1) => {
    add(id, { type: 'flow.start', flow: 'f', ts });
    add(id, { type: 'step.start', step: 'a' });
  };
  const end = (id: string) => add(id, { type: 'flow.end', status: 'completed' });
  return { store, counts, add, begin, end };
}

describe('the store', () => {
  it('evicts in the order of arrival, whatever the clock of the app said', () => {
    const { store, begin, end } = storeOf(3);
    for (const [id, ts] of Object.entries({ future: 7e15, now: Date.now(), zero: 0, past: 1e9 })) {
      begin(id, ts);
      end(id);
    }
    assert.deepEqual(
      store.where(() => true).map(({ id }) => id),
      ['zero', 'past', 'now'],
    );
  });

  it('folds nothing again while ended flows log, flows wait and resume, or gaps come', () => {
    const { store, counts, add, begin, end } = storeOf();
    for (const id of ['a', 'b', 'waits', 'also waits', 'runs']) begin(id);
    ['a', 'b'].forEach(end);
    for (let n = 0; n < 50; n++) {
      for (const id of ['a', 'b', 'runs']) add(id, { type: 'log', call: 0, level: 'log', value: [n] });
      for (const type of ['flow.resume', 'flow.wait']) for (const id of ['waits', 'also waits']) add(id, { type });
      store.cutOff('app', true);
    }
    assert.equal(counts.folds, 0);
    assert.deepEqual(
      ['a', 'b', 'runs', 'waits'].map(
        (id) => `${store.summary(id).status} ${store.execution(id).attempts[0].logs.length}`,
      ),
      ['completed 50', 'completed 50', 'interrupted 50', 'waiting 0'],
    );
  });
});

describe("a process's clock", () => {
  it('is believed only where it can be right', () => {
    const now = Date.now();
    const clock = new ProcessClock();
    clock.existedAt(now - 3600_000);
    const placed = [now - 3000_000, 0, now + 1e9, now - 600_000, now - 2000_000].map((ts) => clock.place(ts, now));
    assert.deepEqual(placed.map(Math.round), [now - 3000_000, now, now, now - 600_000, now]);
    assert.ok(placed[2] > placed[1]);
  });
});

describe('cutting text into lines', () => {
  const linesOf = (...pieces: string[]) => {
    const lines: string[] = [];
    const splitter = new LineSplitter((line) => lines.push(line));
    for (const piece of pieces) splitter.write(piece);
    splitter.end();
    return lines;
  };

  it('gives the same lines wherever the pieces are cut', () => {
    const text = 'a\r\nb\r\r\nc\r\rd\n\ne\r';
    for (let cut = 0; cut <= text.length; cut++)
      assert.deepEqual(linesOf(text.slice(0, cut), text.slice(cut)), ['a', 'b', 'c', '', 'd', '', 'e']);
  });

  it('takes a run of carriage returns that quadratic work would never finish', () => {
    const returns = '\r'.repeat(300_000);
    assert.deepEqual([linesOf(`a${returns}b`).length, linesOf('a', returns, returns, '\nb')], [300_001, ['a', 'b']]);
  });
});
