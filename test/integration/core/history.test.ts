import assert from 'node:assert/strict';
import {
  appendFileSync,
  cpSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { changeText } from '../../../extension/core/present/change-text.js';
import { findExecution } from '../../../extension/core/storage/lookups.js';
import { CLI, copyOfShop, project, ROOT } from '../../support/files.js';
import { run, sleep, start, until } from '../../support/processes.js';
import { feed, many } from '../../support/synthetic.js';
import { workspace } from '../../support/workspace.js';

describe('the history', () => {
  it('brings executions back whole, from files that only the user can read', async () => {
    const { open, files, place } = workspace();
    const first = await open();
    feed(first.live, {
      a: { input: { n: 1 }, steps: { load: { total: 5 }, pay: {} }, error: ['Error', 'no'] },
      b: { isRunning: true },
    });
    const before = first.inspect({ execution: 'a', step: 0 });
    first.live.dispose();

    const second = await open();
    assert.deepEqual(
      second.summaries().map(({ id, status }) => `${id} ${status}`),
      ['a failed', 'b interrupted'],
    );
    assert.equal(second.traces.store.characters, 0, 'values stay on disk');
    assert.deepEqual(second.inspect({ execution: 'a', step: 0 }), before);
    if (process.platform !== 'win32')
      for (const path of [place, ...files()]) assert.equal(statSync(path).mode & 0o077, 0, path);
  });

  it('stays within its size, and never evicts a pinned execution', async () => {
    const { open, files } = workspace();
    const first = await open({ maxBytes: 200_000 });
    feed(first.live, { kept: { input: 'precious', ts: 1 }, lost: { ts: 2 } });
    first.traces.pin('kept', true);
    for (let round = 0; round < 20; round++) {
      feed(
        first.live,
        many(30, () => ({ input: 'x'.repeat(1000) }), `r${round}-`),
      );
      first.save();
    }
    const size = [...files('.jsonl'), ...files('.index')].reduce((sum, file) => sum + statSync(file).size, 0);
    assert.ok(size > 100_000 && size < 230_000, String(size));
    await until(() => first.ids().includes('kept'));
    first.live.dispose();

    const second = await open({ maxBytes: 200_000 });
    assert.deepEqual(
      ['kept', 'lost', 'r19-29'].map((id) => second.ids().includes(id)),
      [true, false, true],
    );
    assert.deepEqual([second.inspect({ execution: 'kept' }).input, second.trace('kept').isPinned], ['precious', true]);
  });

  it('brings a pinned execution back as interrupted, with or without its segment, and with no event twice', async () => {
    const { open, files } = workspace();
    const first = await open();
    feed(first.live, { a: { isRunning: true } });
    first.live.intake.noteGap(first.live.intake.find('test'), 1, 'backlog');
    first.traces.pin('a', true);
    const events = first.traces.store.events('a');
    first.live.dispose();
    for (const evicted of [[], files('.jsonl'), []]) {
      for (const file of evicted) rmSync(file);
      const { live, traces } = await open();
      const { store } = traces;
      assert.deepEqual(
        [store.summary('a').status, store.execution('a').status, store.pinned.has('a'), store.events('a')],
        ['interrupted', 'interrupted', true, events],
      );
      live.dispose();
    }
  });

  it('is cleared for every window, pins too, and a backlog does not bring it back', async () => {
    const { open, files } = workspace();
    const [first, second] = [await open(), await open()];
    feed(first.live, { a: { ts: Date.now() - 5 } });
    first.save();
    first.traces.pin('a', true);
    await until(() => second.ids().length === 1);
    await second.live.clear();
    await until(() => !first.ids().length);
    feed(second.live, { a: { ts: Date.now() - 5000 } });
    assert.deepEqual([second.ids(), files('.jsonl'), files('pinned')], [[], [], []]);
  });

  it('writes nothing when it is memory only, and says once where it writes', async () => {
    const { open, files } = workspace();
    let announced = 0;
    for (const [id, isSaving] of [
      ['a', false],
      ['b', true],
      ['c', true],
    ] as const) {
      const view = await open({ isSaving });
      view.traces.history.firstSaved.on(() => announced++);
      feed(view.live, { [id]: {} }, { instance: id });
      view.live.dispose();
      assert.equal(files('.jsonl').length > 0, isSaving);
    }
    assert.deepEqual([announced, (await open()).ids()], [1, ['b', 'c']]);
  });

  it('is written once by two windows, and the second takes over', async () => {
    const { open, files } = workspace();
    const [first, second] = [await open(), await open()];
    const executions = many(20);
    for (const { live } of [first, second]) feed(live, executions);
    await until(() => !second.traces.store.unsaved.size);
    first.live.dispose();
    feed(second.live, { later: {} });
    await until(() => !second.traces.store.unsaved.size);
    assert.equal(
      files('.jsonl')
        .map((file) => readFileSync(file, 'utf8'))
        .join('')
        .match(/flow\.start/g).length,
      21,
    );
    assert.equal((await open()).ids().length, 21);
  });

  it('loses at most the last second when its writer is killed', async () => {
    const folder = project({
      'main.js': `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
        const flow = createFlow('tick').step('a', () => ({ pad: 'x'.repeat(2000) })).build();
        let n = 0; setInterval(() => flow.execute({}, {}, { observer: consoleObserver(), correlationId: String(++n) }).then(() => console.log('ran', n)), 5);`,
    });
    const { open, directory } = workspace(folder);
    const server = start(['node', CLI], folder, { PROSE_CONSOLE_DIR: directory });
    await server.printed(/Prose Console/);
    const app = start(['node', 'main.js'], folder, { PROSE_CONSOLE_DIR: directory });
    await app.printed(/ran 400\n/);
    await sleep(1000);
    await server.stop('SIGKILL');
    await app.stop('SIGKILL');
    rmSync(join(directory, 'spools'), { recursive: true });
    const view = await open();
    const kept = new Set(
      view
        .summaries()
        .filter(({ status }) => status === 'completed')
        .map(({ callerId }) => Number(callerId)),
    );
    assert.deepEqual(
      [Array.from({ length: 400 }, (_, n) => n + 1).filter((n) => !kept.has(n)), view.titles()],
      [[], []],
    );
  });

  it('reports damage once, and loses only what it touched', async () => {
    const { open, files } = workspace();
    const first = await open();
    feed(
      first.live,
      many(5, (n) => ({ input: `input-${n}`, steps: { only: { v: `value-${n}` } } })),
    );
    first.live.dispose();
    const [[events], [index]] = [files('.jsonl'), files('.index')];
    writeFileSync(events, readFileSync(events, 'utf8').replace('"value-1"', '\0'.repeat(9)));
    writeFileSync(index, readFileSync(index, 'utf8').replace('"id":"e2"', '???'));
    truncateSync(index, statSync(index).size - 10);

    const second = await open();
    assert.deepEqual(second.ids(), ['e0', 'e1', 'e2', 'e3', 'e4']);
    assert.deepEqual(
      ['e0', 'e1', 'e3'].map((execution) => second.inspect({ execution }).input),
      ['input-0', 'input-1', 'input-3'],
    );
    assert.match(second.trace('e1').notes[0].text, /state is incomplete/);
    assert.deepEqual(second.titles(), ['Part of the history is damaged']);
  });

  it('keeps executions in memory while it cannot write, and then saves them', async () => {
    const { open, place } = workspace();
    const view = await open();
    renameSync(place, `${place}-away`);
    feed(view.live, { a: {} });
    await until(() => view.titles().length);
    feed(view.live, { b: {} });
    view.save();
    assert.deepEqual([view.titles(), view.ids()], [['The history cannot be saved'], ['a', 'b']]);
    renameSync(`${place}-away`, place);
    await until(() => !view.traces.store.unsaved.size);
    assert.deepEqual((await open()).ids(), ['a', 'b']);
  });

  it("leaves a newer release's files alone", async () => {
    const { open, place, files } = workspace();
    (await open()).live.dispose();
    appendFileSync(join(place, '1-a.prose.jsonl'), 'new\n');
    appendFileSync(join(place, '1-a.index'), '{"format":"prose-history-index","version":2}\n[1]\n');
    assert.deepEqual(
      [(await open()).titles(), files('.index').length],
      [['Some of the history was written by a newer Prose Console'], 1],
    );
  });

  it('opens the sample of format version 1', async () => {
    const shop = copyOfShop();
    const { open, place, directory } = workspace(shop);
    cpSync(join(ROOT, 'test', 'samples', 'history-v1'), place, { recursive: true });
    const view = await open();
    const { id } = findExecution(view.traces.store, 'order-1042');
    assert.deepEqual([view.ids().length, view.titles(), view.trace(id).isPinned], [15, [], true]);
    assert.equal(
      changeText(view.inspect({ execution: id, step: 4 }).state.changes[0]),
      '~ cart.items[2].qty  1 → 3  (in place)',
    );
    const { stdout } = await run(
      ['node', CLI, 'search', '-status:rejected status:failed', '--json'],
      join(shop, 'src'),
      {
        PROSE_CONSOLE_DIR: directory,
      },
    );
    assert.deepEqual(
      JSON.parse(stdout).map(({ flow }) => flow),
      ['process-order', 'refund-order'],
    );
  });
});
