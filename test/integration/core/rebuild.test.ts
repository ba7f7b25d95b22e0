import assert from 'node:assert/strict';
import { cpSync, existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PROCESS } from '../../support/console.js';
import { ROOT } from '../../support/files.js';
import { feed, many } from '../../support/synthetic.js';
import { workspace } from '../../support/workspace.js';

const onLines = (change: (lines: string[]) => string[]) => (file: string) =>
  writeFileSync(file, change(readFileSync(file, 'utf8').split('\n')).join('\n'));

const HARMS: Record<string, (file: string) => void> = {
  missing: (file) => rmSync(file),
  empty: onLines(() => []),
  'cut in a line': (file) => writeFileSync(file, readFileSync(file).subarray(0, -20)),
  'cut between lines': onLines((lines) => lines.toSpliced(-2, 1)),
  'without a row in the middle': onLines((lines) => lines.toSpliced(4, 1)),
  'without its process': onLines((lines) => lines.toSpliced(1, 1)),
  'zeroed in places': onLines((lines) => lines.with(3, '\0'.repeat(99))),
};

/** Several segments, and an execution that starts in the first and ends in the last. */
async function savedHistory() {
  const place = workspace();
  const view = await place.open({ maxBytes: 24_000 });
  feed(view.live, { long: { isRunning: true, ts: Date.now() - 1000 } });
  const failing = many(12, (n) => (n % 5 ? {} : { error: ['Error', 'nö'] }));
  feed(view.live, failing, { instance: 'other' });
  view.save();
  const end = { seq: 4, id: 'long', t: 9000, type: 'flow.end', status: 'completed' };
  view.live.intake.receive(view.live.intake.open(PROCESS), JSON.stringify(end));
  feed(
    view.live,
    many(3, (n) => ({ ts: Date.now() + 10 * n }), 'late'),
    { instance: 'other' },
  );
  view.live.dispose();
  return place;
}

const contentOf = ({ traces: { store }, titles }) => [
  titles(),
  store.where(() => true).map((summary) => JSON.stringify([summary, store.execution(summary.id)])),
];

describe("a history's index", () => {
  for (const [how, harm] of Object.entries(HARMS)) {
    it(`is rebuilt when it is ${how}, and written only by the console that saves`, async () => {
      const { open, files } = await savedHistory();
      const whole = contentOf(await open({}, { isReadOnly: true }));
      const indexes = files('.index');
      const read = () => indexes.map((file) => existsSync(file) && `${statSync(file).ino}${readFileSync(file)}`);
      assert.deepEqual([indexes.length > 1, whole[1].length], [true, 16]);
      indexes.forEach(harm);
      const harmed = read();
      assert.deepEqual([contentOf(await open({}, { isReadOnly: true })), read()], [whole, harmed]);

      const writer = await open();
      assert.deepEqual(contentOf(writer), whole);
      writer.live.dispose();
      const repaired = read();
      assert.notDeepEqual(repaired, harmed);
      assert.deepEqual([contentOf(await open()), read()], [whole, repaired]);
    });
  }

  it('is rebuilt when it is deleted under the console that writes it', async () => {
    const { open, files } = workspace();
    const [writer, reader] = [await open(), await open()];
    feed(writer.live, { a: {} });
    writer.save();
    await reader.traces.history.refresh();
    rmSync(files('.index')[0]);
    feed(writer.live, { b: {} });
    writer.save();
    for (const view of [reader, writer, reader]) await view.traces.history.refresh();
    assert.deepEqual([reader.ids(), reader.traces.store.events('a').length], [['a', 'b'], 4]);
    assert.deepEqual([writer.ids(), writer.titles(), files('.index').length], [['a', 'b'], [], 2]);
  });

  it('is left alone in the sample of format version 1, and rebuilds to the same executions', async () => {
    const { open, place, files } = workspace();
    cpSync(join(ROOT, 'test', 'samples', 'history-v1'), place, { recursive: true });
    const [index] = files('.index');
    const text = readFileSync(index, 'utf8');
    const first = await open();
    const whole = contentOf(first);
    first.live.dispose();
    assert.equal(readFileSync(index, 'utf8'), text);
    rmSync(index);
    const withoutNewerFields = (text: string) =>
      text.replace(/,"(?:inputHash|isRejection)":\w+|,"branchData":\[[^\]]*\]/g, '');
    const [titles, executions] = contentOf(await open());
    assert.deepEqual([titles, executions.map(withoutNewerFields)], [whole[0], whole[1].map(withoutNewerFields)]);
    const failed = (all: string[]) => all.filter((text) => JSON.parse(text)[0].status === 'failed');
    assert.deepEqual([failed(whole[1]).length, failed(whole[1])], [4, failed(executions)], 'failed rows are refreshed');
  });
});
