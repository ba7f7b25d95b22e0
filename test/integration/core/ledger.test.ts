import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Search } from '../../../extension/core/features/search/search.js';
import { ClassicTranslator } from '../../../extension/core/ingest/connections/classic-events.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { outermostExecutions } from '../../../extension/core/storage/lookups.js';
import { PROCESS } from '../../support/console.js';
import { savedFile } from '../../support/files.js';
import { filesWith, leaveSpool } from '../../support/spools.js';
import { feed, send, wireLines } from '../../support/synthetic.js';
import { opened } from '../../support/trace-files.js';
import { workspace } from '../../support/workspace.js';

const HEADER = '{"type":"header","format":"prose-trace","version":1}\n';
const CLOCKS = [Date.now(), 0, -5, 1e12, 7e15, NaN];
const wrongClock = (n: number) => ({ ts: CLOCKS[(n - 1) % CLOCKS.length] });
const ids = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, n) => `app-${first + n}`);

describe("an app's clock", () => {
  it('hides and reorders nothing in a spool, in the history or in a file', async () => {
    const place = workspace();
    const lines = wireLines('app', 1, 6, wrongClock);
    leaveSpool(place, lines);
    const first = await place.open();
    await first.live.catchUp();
    assert.deepEqual([first.ids(), first.titles()], [ids(1, 6), []]);
    first.live.dispose();
    const second = await place.open();
    assert.deepEqual(second.ids(), ids(1, 6));
    assert.equal((await new Search(second.traces, 'since:10m').run()).hits.length, 6);
    const { traces, problems } = await opened(savedFile('t.prose.jsonl', HEADER + lines));
    assert.deepEqual([outermostExecutions(traces.store).map(({ id }) => id), problems], [ids(1, 6), []]);
  });

  it('neither outlives a Clear nor is taken for cleared, in any window or after a reload', async () => {
    const { open } = workspace();
    const [first, second] = [await open(), await open()];
    for (const { live } of [first, second]) send(live, 1, 6, wrongClock);
    await second.live.clear();
    for (const { live } of [first, second]) send(live, 7, 12, wrongClock);
    first.save();
    assert.deepEqual([first.ids().sort(), second.ids().sort()], [ids(7, 12).sort(), ids(7, 12).sort()]);
    for (const { live } of [first, second]) live.dispose();
    const third = await open();
    send(third.live, 3, 12, wrongClock);
    assert.deepEqual([third.ids().sort(), third.titles()], [ids(7, 12).sort(), []]);
  });

  it("does not bring back a classic server's cleared executions, or hide its new ones", async () => {
    const { open } = workspace();
    const serve = ({ intake }, ...names: string[]) => {
      const source = intake.open({ ...PROCESS, pid: 0 });
      for (const correlationId of names) {
        const [start] = new ClassicTranslator().translate({ type: 'flow.start', correlationId, flowName: 'f', ts: 0 });
        intake.accept(source, start);
      }
    };
    const first = await open();
    serve(first.live, 'old');
    await first.live.clear();
    first.live.dispose();
    const second = await open();
    serve(second.live, 'old', 'new');
    assert.deepEqual(second.ids(), ['new@0']);
  });

  it('is trusted after the Clear of a console that leaves only the time, as far as it can be right', async () => {
    const place = workspace();
    (await place.open()).live.dispose();
    const before = Date.now();
    leaveSpool(
      place,
      wireLines('app', 1, 2, (n) => ({ ts: n === 1 ? before : 0 })),
    );
    writeFileSync(join(place.place, 'cleared'), String(Date.now() + 100));
    const view = await place.open();
    await view.live.catchUp();
    assert.deepEqual(view.ids(), ['app-2']);
  });
});

describe('what was taken in while the history was off', () => {
  it('is not written when it is turned on, by a pin, or after a reload', async () => {
    const place = workspace();
    const secret = (n: number) => ({ input: n <= 2 ? 'secret' : 'plain' });
    const first = await place.open({ isSaving: false });
    send(first.live, 1, 2, secret);
    feed(first.live, { straddles: { input: 'secret', isRunning: true } });
    first.traces.history.isSaving = true;
    await first.traces.history.refresh();
    const end = { seq: 4, id: 'straddles', t: 1, type: 'flow.end', status: 'completed', value: 'secret' };
    first.live.intake.receive(first.live.intake.open(PROCESS), JSON.stringify(end));
    first.traces.pin('app-1', true);
    first.live.dispose();

    const second = await place.open();
    send(second.live, 1, 3, secret);
    assert.deepEqual(second.ids(), ids(1, 3));
    second.live.dispose();
    assert.deepEqual([filesWith(place, 'secret'), (await place.open()).ids()], [[], ['app-3']]);
  });
});

describe('counting what is lost', () => {
  it('counts the executions in each gap, and says so once', async () => {
    const { open } = workspace();
    const first = await open();
    send(first.live, 4, 5);
    // This gap ends in the middle of an execution, which cannot be shown either.
    const source = first.live.intake.find('app');
    first.live.intake.receive(source, wireLines('app', 9, 10).split('\n').slice(2).join('\n'));
    assert.deepEqual([first.ids(), first.titles()], [['app-4', 'app-5', 'app-10'], ['7 executions of test were lost']]);
    first.live.dispose();
    const second = await open();
    send(second.live, 10, 11);
    assert.deepEqual(second.titles(), []);
  });

  it('takes nothing for lost that an earlier console saved, held in memory or has since evicted', async () => {
    for (const kind of ['saved', 'saved without a ledger', 'held', 'evicted']) {
      const { open, files } = workspace();
      const first = await open({ isSaving: kind !== 'held' });
      send(first.live, 1, 5);
      first.live.dispose();
      const suffixes = { 'saved without a ledger': ['.marks'], evicted: ['.jsonl', '.index'] }[kind] ?? [];
      for (const file of suffixes.flatMap((suffix) => files(suffix))) rmSync(file);
      const second = await open();
      send(second.live, 6, 6);
      assert.deepEqual([second.titles(), second.traces.feed.after(0)[0].type], [[], 'flow.start'], kind);
      send(second.live, 9, 9);
      assert.deepEqual(second.titles(), ['2 executions of test were lost'], kind);
    }
  });

  it('takes from a spool what a console without a ledger skipped', async () => {
    const place = workspace();
    const first = await place.open();
    send(first.live, 4, 5);
    first.live.dispose();
    for (const file of place.files('.marks')) rmSync(file);
    leaveSpool(place, wireLines('app', 1, 5));
    const second = await place.open();
    await second.live.catchUp();
    assert.deepEqual(second.ids().sort(), ids(1, 5));
  });

  it('counts what each limit of the console evicts, and names it', async () => {
    for (const [history, options, remedy] of [
      [{}, { maxExecutions: 10 }, /higher --max-executions/],
      [{ isSaving: false }, { maxCharacters: 20_000 }, /memoryOnly/],
      [{}, { maxCharacters: 20_000, isReadOnly: true }, /still on disk/],
      [{ maxBytes: 40_000 }, {}, /--history-size/],
    ] as const) {
      const view = await workspace().open(history, options);
      send(view.live, 1, 100, () => ({ input: 'x'.repeat(1000) }));
      view.save();
      assert.match(view.titles().join(), new RegExp(`^${100 - view.ids().length} executions were (dropped|left out)$`));
      assert.match(view.live.notices.all[0].detail, remedy);
      assert.equal(view.ids().at(-1), 'app-100');
    }
  });

  it('saves what a low limit on executions evicts, and does not save it again', async () => {
    const { open, files } = workspace();
    for (let session = 0; session < 2; session++) {
      const view = await open({}, { maxExecutions: 1 });
      send(view.live, 1, 20);
      assert.deepEqual([view.ids(), view.titles()], [['app-20'], ['19 executions were dropped']]);
      view.live.dispose();
    }
    const saved = files('.jsonl').map((file) => readFileSync(file, 'utf8'));
    assert.equal(saved.join('').match(/flow\.start/g).length, 20);
  });

  it('lists and opens flows of 150,000 names', async () => {
    const { live, traces } = await workspace().open({ isSaving: false });
    const source = live.intake.open(PROCESS);
    for (let n = 0; n < 150_000; n++)
      live.intake.accept(source, { id: `e${n}`, t: 0, type: 'flow.start', flow: `f${n}`, ts: n }, '{}');
    assert.deepEqual([outermostExecutions(traces.store).length, traces.directory.all().length], [150_000, 150_000]);
    // With a pass over all the flows for each, this would never end.
    for (const summary of outermostExecutions(traces.store))
      assert.equal(traces.directory.flowOf(summary).key, summary.flow);
    assert.equal(buildTrace(traces, 'e77').flowKey, 'f77');
  });
});
