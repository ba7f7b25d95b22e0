import assert from 'node:assert/strict';
import { appendFileSync, mkdirSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Announcer } from '../../../extension/core/ingest/connections/announcement.js';
import { TRANSPORT_MEMORY_BYTES } from '../../../observer/src/protocol/transport.js';
import { consoleOn } from '../../support/console.js';
import { CLI, tempFolder } from '../../support/files.js';
import { run, start, until } from '../../support/processes.js';
import { afterThisTest } from '../../support/root-hooks.js';
import { filesWith, leaveSpool, senderCommand, spoolNames, startSender } from '../../support/spools.js';
import { wireLines } from '../../support/synthetic.js';
import { workspace } from '../../support/workspace.js';

const MB = 2 ** 20;
const DAY = 24 * 3600;
const SMALL = { backlogBytes: MB, spoolBytes: 4 * MB };
const onPosix = process.platform === 'win32' ? () => {} : it;

const age = (file: string, seconds: number) => utimesSync(file, new Date(), Date.now() / 1000 - seconds);
const cli = ({ folder, directory }, ...args: string[]) =>
  run(['node', CLI, ...args], folder, { PROSE_CONSOLE_DIR: directory });
const lostIn = (text: string) => Number([...text.matchAll(/(\d+) executions of \S+ were lost/g)].at(-1)?.[1] ?? 0);

/** What `prose-console run` leaves for observers, or with `details` a console. */
function announce({ folder, directory }, details: object = { keeps: 'nothing' }) {
  const announcer = new Announcer(directory);
  announcer.publish({ roots: [folder], ...details });
  return announcer;
}

/** A serving console that has connected to the app and has then been stopped. */
async function stoppedConsole(place, app) {
  const server = start(['node', CLI], place.folder, { PROSE_CONSOLE_DIR: place.directory });
  afterThisTest(() => server.stop('SIGKILL'));
  await app.ask('run', 1);
  await until(() => place.files('.index').length);
  server.child.kill('SIGSTOP');
  return server;
}

describe('a spool', () => {
  it('stays until a console of its own workspace has saved it', async () => {
    const place = workspace();
    age(leaveSpool(place, wireLines('app', 1, 3)), 20 * DAY);
    await consoleOn(tempFolder(), { directory: place.directory, history: {} }).live.catchUp();
    const reader = await place.open({}, { isReadOnly: true });
    await reader.live.catchUp();
    reader.live.dispose();
    await cli(place, 'run', '--record', 't.prose.jsonl', 'node', '-e', '');
    assert.deepEqual([reader.ids().length, spoolNames(place)], [3, ['app.jsonl']]);

    // A folder in the lock's place keeps the history from being written.
    mkdirSync(join(place.place, 'lock'));
    const failing = await place.open({}, { maxExecutions: 1 });
    await failing.live.catchUp();
    failing.live.dispose();
    assert.deepEqual(spoolNames(place), ['app.jsonl']);
    rmSync(join(place.place, 'lock'), { recursive: true });
    await place.open();
    await until(() => !spoolNames(place).length);
    assert.equal((await place.open()).ids().length, 3);
  });

  it('stays for another open console that has yet to read it', async () => {
    const place = workspace();
    const file = leaveSpool(place, wireLines('app', 1, 3));
    const other = announce(place, { keeps: 'disk', receipts: {} });
    const view = await place.open({ isSaving: false });
    await view.live.catchUp();
    assert.deepEqual([view.ids().length, spoolNames(place)], [3, ['app.jsonl']]);
    other.publish({
      roots: [place.folder],
      keeps: 'disk',
      receipts: { app: { part: 0, offset: statSync(file).size } },
    });
    await until(() => !spoolNames(place).length);
  });

  it('expires into a tombstone, from which its workspace learns the count once', async () => {
    const place = workspace();
    age(
      leaveSpool(
        place,
        wireLines('app', 3, 7, () => ({ input: 'secret' })),
      ),
      31 * DAY,
    );
    consoleOn(tempFolder(), { directory: place.directory, history: {} });
    await until(() => !filesWith(place, 'secret').length);
    const view = await place.open();
    await view.live.catchUp();
    assert.deepEqual([view.titles(), spoolNames(place)], [['7 executions of shop were lost'], []]);
    assert.match(view.live.notices.all[0].detail, /30 days/);
  });

  it('keeps the newest executions at its limit, and every command counts the rest alike', async () => {
    const place = workspace();
    const app = startSender(place, ['node', CLI, 'run', ...senderCommand(SMALL)]);
    await app.ask('run', 700, 10_000);
    const lost = lostIn((await app.exit()).stderr);
    const found = await cli(place, 'search', '', '--json', '--limit=999');
    const hits = JSON.parse(found.stdout);
    assert.deepEqual([lost > 200, hits.length + lost, hits[0].id, lostIn(found.stderr)], [true, 700, 'app-700', lost]);
    assert.match(found.stderr, /leaves only its newest/);
    const view = await place.open();
    await view.live.catchUp();
    assert.equal(lostIn(view.titles().join()), lost);
  });

  it('is merged with the socket of a live app whose backlog no longer has its start', async () => {
    const place = workspace();
    announce(place);
    const app = startSender(place, senderCommand(SMALL));
    await app.ask('hang', 1);
    // A reader that keeps nothing is connected throughout, and does not stand in for the spool.
    const reader = await place.open({}, { isReadOnly: true });
    await until(() => reader.live.intake.find('app')?.ask);
    await app.ask('run', 300, 10_000);
    const view = await place.open();
    await view.live.catchUp();
    assert.deepEqual([view.ids().length, view.titles(), view.summaries()[0].status], [301, [], 'running']);
    await until(() => !spoolNames(place).length);
  });

  onPosix('takes what a stopped console cannot, and the app still exits', async () => {
    const place = workspace();
    const app = startSender(place, senderCommand({ backlogBytes: 4 * MB }));
    const server = await stoppedConsole(place, app);
    await app.ask('run', 300, 50_000);
    assert.equal((await app.exit()).code, 0);
    server.child.kill('SIGCONT');
    await until(() => !spoolNames(place).length);
    assert.doesNotMatch((await server.stop()).stderr, /lost/);
    assert.equal((await place.open()).summaries().filter(({ status }) => status === 'completed').length, 301);
  });

  onPosix('drops past its limit while a console is stopped, and the console says how many', async () => {
    const place = workspace();
    const app = startSender(place, senderCommand(SMALL));
    const server = await stoppedConsole(place, app);
    await app.ask('run', 400, 50_000);
    await app.exit();
    server.child.kill('SIGCONT');
    await until(() => !spoolNames(place).length);
    const lost = lostIn((await server.stop()).stderr);
    const ids = (await place.open()).ids();
    assert.deepEqual([lost > 0, lost + ids.length, ids.at(-1)], [true, 401, 'app-401']);
  });

  it('that cannot be written is counted by run', async () => {
    const place = workspace();
    writeFileSync(join(place.directory, 'spools'), '');
    const app = startSender(place, ['node', CLI, 'run', ...senderCommand(SMALL)]);
    await app.ask('run', 300, 10_000);
    assert.match((await app.exit()).stderr, /^prose-console: 300 executions of \S+ were lost. The app could not write/);
  });

  it('carries an event that is too large for the backlog', async () => {
    const place = workspace();
    const view = await place.open();
    const app = startSender(place, senderCommand(SMALL));
    await app.ask('run', 1);
    await until(() => view.live.intake.find('app')?.ask);
    await app.ask('run', 1, 2 * MB);
    await app.ask('run', 1);
    await view.ended(3);
    assert.deepEqual([view.traces.store.execution('app-2').input.length, view.titles()], [2 * MB, []]);
  });
});

describe('a memory-only console', () => {
  it("deletes a live app's spool, which the app does not write again", async () => {
    const place = workspace();
    announce(place);
    const app = startSender(place);
    await app.ask('run', 3);
    assert.deepEqual(filesWith(place, 'secret'), ['app.jsonl']);
    const view = await place.open({ isSaving: false });
    await until(() => !spoolNames(place).length);
    await app.ask('run', 2);
    await view.ended(5);
    view.live.dispose();
    await app.exit();
    assert.deepEqual(filesWith(place, 'secret'), []);
  });

  it('blanks a spool that is still being appended to, and deletes it at its end', async () => {
    const place = workspace();
    const secret = () => ({ input: 'secret' });
    const file = leaveSpool(place, wireLines('app', 1, 2, secret), process.pid);
    const view = await place.open({ isSaving: false });
    await view.live.catchUp();
    assert.deepEqual([filesWith(place, 'secret'), filesWith(place, 'hello')], [[], ['app.jsonl']]);
    appendFileSync(file, `${wireLines('app', 3, 3, secret)}{"type":"goodbye"}\n`);
    await view.live.catchUp();
    assert.deepEqual([view.ids().length, view.titles(), spoolNames(place)], [3, [], []]);
  });
});

describe('the transport', () => {
  it('sends its batches while timers are faked', async () => {
    const place = workspace();
    const view = await place.open();
    const app = startSender(place);
    await app.ask('fakeTimers');
    await app.ask('run', 1);
    await until(() => view.live.intake.find('app')?.ask);
    await app.ask('hang', 1);
    assert.equal((await until(() => view.summaries()[1])).status, 'running');
  });

  it('keeps no more memory alive than it says, whatever is sent', async () => {
    const app = startSender(workspace());
    const before = await app.ask('memory');
    for (const command of [
      ['retry', 40_000, 1000],
      ['hang', 50_000],
      ['run', 1, 30 * MB],
      ['run', 40, 0.51 * MB],
    ]) {
      await app.ask(...command);
      const added = (await app.ask('memory')) - before;
      assert.ok(added > 8 * MB && added < TRANSPORT_MEMORY_BYTES, `${command}: ${added}`);
    }
  });
});
