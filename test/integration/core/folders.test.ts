import assert from 'node:assert/strict';
import fs, { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { historyFolder } from '../../../extension/core/storage/history/homes.js';
import { WriterLock } from '../../../extension/core/storage/history/lock.js';
import { PROCESS } from '../../support/console.js';
import { CLI, project, tempFolder } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { afterThisTest } from '../../support/root-hooks.js';
import { filesWith, leaveSpool, startSender } from '../../support/spools.js';
import { eventsOf, feed, many, wireLines } from '../../support/synthetic.js';
import { workspace } from '../../support/workspace.js';

const SOURCE = `import { createFlow } from '@celom/prose';
  export const flow = createFlow('order').step('only', () => ({})).build();`;
const FAILS = { error: ['Error', 'no'] as [string, string] };

function twoFolders(a = tempFolder(), b = tempFolder()) {
  const { open, directory } = workspace(a);
  const on = (roots: string[], options = {}, history = {}) => open(history, { roots, ...options });
  const app = (instance: string, cwd: string) => ({ instance, cwd, command: join(cwd, 'main.js'), host: hostname() });
  return {
    a,
    b,
    directory,
    on,
    inA: app('a', a),
    inB: app('b', b),
    placeOf: (root: string) => historyFolder(directory, root),
    /** What a console that only reads finds: each execution with its events, its pin, and any notice. */
    async seenIn(...roots: string[]) {
      const { live, traces, titles } = await on(roots, { isReadOnly: true });
      const { store } = traces;
      const seen = store
        .where(() => true)
        .map(({ id, status, ranAt }) => ({
          id,
          status,
          ranAt,
          isPinned: store.pinned.has(id),
          events: store.events(id),
        }))
        .sort((x, y) => x.id.localeCompare(y.id));
      assert.deepEqual(titles(), []);
      live.dispose();
      return seen;
    },
  };
}

const idsOf = (seen: { id: string }[]) => seen.map(({ id }) => id);

/** As the first release left it: both folders' executions, and a classic server's, in the first folder's history. */
async function sharedHistory() {
  const place = twoFolders();
  const { live, traces, save } = await place.on([place.a], {}, { maxBytes: 24_000 });
  feed(live, { 'b-long': { isRunning: true }, 'b-cut': { isRunning: true } }, place.inB);
  for (const event of eventsOf('a-classic', {}))
    live.intake.accept(live.intake.open({ ...PROCESS, pid: 0 }), event as never);
  for (const round of [1, 2]) {
    feed(
      live,
      many(3, () => ({ input: 'of a, ü' }), `a${round}-`),
      place.inA,
    );
    feed(
      live,
      many(3, () => ({ input: 'of b, ü', ...FAILS }), `b${round}-`),
      place.inB,
    );
    save();
  }
  const source = live.intake.find('b');
  const end = { seq: source.seq + 1, id: 'b-long', t: 9000, type: 'flow.end', status: 'completed' };
  live.intake.receive(source, JSON.stringify(end));
  live.intake.close(source);
  for (const id of ['a1-0', 'b1-0', 'b-cut']) traces.pin(id, true);
  live.dispose();
  const all = await place.seenIn(place.a);
  const of = (letter: string) => all.filter(({ id }) => id.startsWith(letter));
  assert.deepEqual([of('a').length, of('b').length], [7, 8]);
  const startsOnDisk = () =>
    [place.a, place.b]
      .map(place.placeOf)
      .flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
      .filter((file) => /\.jsonl$|\.draft$/.test(file))
      .flatMap((file) => readFileSync(file, 'utf8').match(/flow\.start/g) ?? []).length;
  const assertMigrated = async () => {
    assert.deepEqual([await place.seenIn(place.a), await place.seenIn(place.b)], [of('a'), of('b')]);
    assert.equal(startsOnDisk(), all.length);
  };
  return { ...place, all, assertMigrated };
}

/** Calls `before` ahead of each change to a file, until the function that it returns is called. */
function watchFileChanges(before: (file: string) => void) {
  const names = ['writeFileSync', 'appendFileSync', 'renameSync', 'rmSync', 'mkdirSync'];
  const originals = Object.fromEntries(names.map((name) => [name, fs[name]]));
  let isInside = false;
  let isStopped = false;
  for (const name of names) {
    fs[name] = (...args: unknown[]) => {
      // Node's own modules keep the functions that they found when they were loaded.
      if (isInside || isStopped) return originals[name](...args);
      isInside = true;
      try {
        before(String(args[0]));
        return originals[name](...args);
      } finally {
        isInside = false;
      }
    };
  }
  syncBuiltinESMExports();
  const stop = () => {
    isStopped = true;
    Object.assign(fs, originals);
    syncBuiltinESMExports();
  };
  afterThisTest(stop);
  return stop;
}

describe('a workspace of two folders', () => {
  it("keeps each folder's executions and pins in its own history, in any order of the folders", async () => {
    const { a, b, on, inA, inB, seenIn, directory } = twoFolders();
    const { live, traces } = await on([a, b]);
    feed(live, { a1: {} }, inA);
    feed(live, { b1: FAILS }, { ...inB, workspace: a });
    traces.pin('b1', true);
    live.dispose();
    const both = await seenIn(b, a);
    assert.deepEqual(
      both.map(({ id, isPinned }) => [id, isPinned]),
      [
        ['a1', false],
        ['b1', true],
      ],
    );
    assert.deepEqual([await seenIn(a), await seenIn(b)], [[both[0]], [both[1]]]);
    const { stdout } = await run(['node', CLI, 'search', 'flow:order', '--json'], b, { PROSE_CONSOLE_DIR: directory });
    assert.deepEqual(idsOf(JSON.parse(stdout)), ['b1']);
  });

  it('follows folders that are removed and added, and their running apps', async () => {
    const { a, b, on, inA, seenIn, directory } = twoFolders();
    const { live, ids, ended, titles } = await on([a, b]);
    const sender = startSender({ folder: b, directory });
    feed(live, { a1: {} }, inA);
    await sender.ask('run', 2);
    await ended(3);
    live.setRoots([a]);
    await sender.ask('run', 2);
    await live.catchUp();
    assert.deepEqual([ids(), live.intake.processes().length], [['a1'], 1]);
    live.setRoots([b, a]);
    await ended(5);
    assert.deepEqual(titles(), []);
    await sender.exit();
    live.dispose();
    assert.deepEqual([idsOf(await seenIn(a)), (await seenIn(b)).length], [['a1'], 4]);
  });

  it('shares one folder with another window, which writes and clears only that one', async () => {
    const { a, b, on, inA, inB, seenIn } = twoFolders();
    const [onlyB, both] = [await on([b]), await on([a, b])];
    feed(both.live, { a1: {} }, inA);
    for (const { live } of [onlyB, both]) feed(live, { b1: {} }, inB);
    for (const { save } of [both, onlyB]) save();
    await both.traces.history.refresh();
    assert.deepEqual(
      [both.traces.store.unsaved.size, idsOf(await seenIn(a)), idsOf(await seenIn(b))],
      [0, ['a1'], ['b1']],
    );
    both.traces.pin('a1', true);
    await onlyB.live.clear();
    await both.traces.history.refresh();
    assert.deepEqual([both.ids(), [...both.traces.store.pinned]], [['a1'], ['a1']]);
  });

  it('does not take a completed run for interrupted because of what is left of its spool', async () => {
    const { a, b, on, inB, directory } = twoFolders();
    const lines = wireLines('app', 1, 1);
    const first = await on([a, b]);
    first.live.intake.receive(first.live.intake.open({ ...PROCESS, ...inB, instance: 'app' }), lines);
    first.live.dispose();
    for (const roots of [[b], [b, a], [a, b]]) {
      leaveSpool({ folder: b, directory }, `${lines.split('\n').slice(0, 2).join('\n')}\n`);
      const { live, summaries } = await on(roots);
      await live.catchUp();
      assert.deepEqual(
        summaries().map(({ status }) => status),
        ['completed'],
      );
      live.dispose();
    }
  });

  for (const written of [2, 1, 0]) {
    it(`charges a failure to its own folder's flow, when ${written} of them have the source`, async () => {
      const [first, second] = [0, 1].map((index) => project(index < written ? { 'flow.js': SOURCE } : {}));
      const { a, b, on, inA, inB } = twoFolders(first, second);
      const { live, traces } = await on([a, b]);
      await traces.index.ready();
      feed(live, { a1: {} }, inA);
      feed(live, { b1: FAILS }, inB);
      const flows = () => traces.directory.all().map(({ key }) => idsOf([...traces.directory.get(key).executions]));
      assert.deepEqual(flows().sort(), [['a1'], ['b1']]);
      assert.deepEqual(
        ['a1', 'b1'].map((id) => traces.definitionOf(id)?.location.file),
        [a, b].map((folder, index) => (index < written ? join(folder, 'flow.js') : undefined)),
      );
    });
  }
});

describe('a history that has the executions of two folders', () => {
  it('is read as it is by a console that does not save', async () => {
    const { a, b, on, seenIn, all } = await sharedHistory();
    (await on([b, a], {}, { isSaving: false })).live.dispose();
    assert.deepEqual([await seenIn(b, a), await seenIn(b)], [all, []]);
  });

  it('is split, under the eyes of other windows, and a backlog brings nothing back', async () => {
    const { a, b, on, all, assertMigrated, inB } = await sharedHistory();
    const readers = [];
    for (const roots of [[a, b], [a], [b]]) readers.push(await on(roots, { isReadOnly: true }));
    const writer = await on([b, a]);
    for (const { traces } of readers) await traces.history.refresh();
    const sizes = [writer, ...readers].map(({ traces: { store } }) => [store.size, store.pinned.size]);
    assert.deepEqual(sizes, [
      [15, 3],
      [15, 3],
      [7, 1],
      [8, 2],
    ]);
    for (const { id, events } of all) assert.deepEqual(writer.traces.store.events(id), events);
    writer.live.dispose();
    await assertMigrated();
    assert.ok((await on([b])).traces.history.ledgerOf({ ...PROCESS, ...inB }).saved.get('b').seq > 0);
  });

  it('loses and repeats nothing, wherever the split is killed', async () => {
    const { a, b, on, seenIn, all, assertMigrated, directory } = await sharedHistory();
    const histories = join(directory, 'history');
    const moments: string[] = [];
    const stop = watchFileChanges((file) => {
      if (!file.startsWith(histories)) return;
      moments.push(join(tempFolder(), 'history'));
      // The lock of a process that was killed holds nothing up.
      cpSync(histories, moments.at(-1), { recursive: true, filter: (path) => !path.endsWith('lock') });
    });
    const first = await on([a, b]);
    stop();
    first.live.dispose();
    assert.ok(moments.length > 30, String(moments.length));
    for (const moment of moments) {
      rmSync(histories, { recursive: true });
      cpSync(moment, histories, { recursive: true });
      assert.deepEqual(await seenIn(b, a), all);
      (await on([b, a])).live.dispose();
      await assertMigrated();
    }
  });

  it('is split once by two windows that both think that they hold its lock', async () => {
    const { a, b, on, assertMigrated } = await sharedHistory();
    const { renew } = WriterLock.prototype;
    WriterLock.prototype.renew = () => true;
    const windows = await Promise.all([on([a, b]), on([b, a])]).finally(() => (WriterLock.prototype.renew = renew));
    for (const { live, traces, ids, titles } of windows) {
      await traces.history.refresh();
      assert.deepEqual([ids().length, titles()], [15, []]);
      live.dispose();
    }
    await assertMigrated();
  });

  it('stays whole, and says so, when the disk is full', async () => {
    const { a, b, on, seenIn, all, assertMigrated } = await sharedHistory();
    const stop = watchFileChanges((file) => assert.ok(!/jsonl.*draft$/.test(file) || fs.existsSync(file), 'ENOSPC'));
    const { live, titles } = await on([a, b]);
    stop();
    assert.deepEqual(titles(), ["Some executions could not be moved to their own folder's history"]);
    live.dispose();
    assert.deepEqual(await seenIn(a, b), all);
    (await on([a, b])).live.dispose();
    await assertMigrated();
  });

  it('is cleared of what a killed split left', async () => {
    const place = await sharedHistory();
    mkdirSync(place.placeOf(place.b));
    for (const name of ['1-a.b.prose.jsonl.1-c.draft', '1-a.b.index'])
      writeFileSync(join(place.placeOf(place.b), name), 'of b');
    await (await place.on([place.b, place.a], {}, { isSaving: false })).live.clear();
    assert.deepEqual(filesWith({ folder: place.a, directory: place.directory }, 'of b'), []);
  });
});
