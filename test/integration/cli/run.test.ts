import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { isAlive } from '../../../observer/src/shared/locations.js';
import { CLI, project, tempFolder, writeFiles } from '../../support/files.js';
import { cleanEnvironment, run, until } from '../../support/processes.js';
import { afterThisTest } from '../../support/root-hooks.js';
import { senderCommand, startSender } from '../../support/spools.js';
import { workspace } from '../../support/workspace.js';

const onPosix = process.platform === 'win32' ? () => {} : it;

describe('the signals of prose-console run', () => {
  const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT'] as const;
  const APP = `for (const name of ${JSON.stringify([...SIGNALS, 'SIGUSR2'])}) process.on(name, () => console.log(name));
    console.log(process.pid); setInterval(() => {}, 1000);`;

  async function inGroup() {
    const child = spawn('node', [CLI, 'run', 'node', '-e', APP], { detached: true, env: cleanEnvironment() });
    const closed = once(child, 'close');
    afterThisTest(() => isAlive(-child.pid) && process.kill(-child.pid, 'SIGKILL'));
    let output = '';
    child.stdout.on('data', (data) => (output += data));
    const lines = () => output.split('\n').slice(0, -1);
    await until(() => lines().length);
    return { pid: child.pid, closed, heard: () => lines().slice(1) };
  }

  onPosix('reach the app once, whether they go to the group or to run alone', async () => {
    const { pid, heard } = await inGroup();
    const expected: string[] = [];
    for (const signal of SIGNALS) {
      for (const target of [-pid, pid]) {
        process.kill(target, signal);
        expected.push(signal);
        await until(() => heard().length >= expected.length);
        // Signals are passed on in order, so a second copy would come before this one.
        process.kill(pid, 'SIGUSR2');
        expected.push('SIGUSR2');
        await until(() => heard().at(-1) === 'SIGUSR2');
      }
    }
    assert.deepEqual(heard(), expected);
  });

  onPosix('include SIGKILL to the group', async () => {
    const { pid, closed } = await inGroup();
    process.kill(-pid, 'SIGKILL');
    // The output closes only once the app, which shares it, has gone too.
    assert.deepEqual(await closed, [null, 'SIGKILL']);
  });
});

describe('prose-console run, when it cannot write', () => {
  const APP = `import { createFlow } from '@celom/prose';
    await createFlow('f').step('a', () => ({})).build().execute({}, {}); console.log('ran'); process.exitCode = 3;`;

  async function runs(directory: string, flags: string[], said: RegExp, main = APP) {
    const folder = project({ 'main.js': main, file: '' });
    const { code, stdout, stderr } = await run(['node', CLI, 'run', ...flags, 'node', 'main.js'], folder, {
      PROSE_CONSOLE_DIR: directory,
    });
    assert.deepEqual([code, stdout], [3, 'ran\n']);
    assert.match(stderr, said);
    assert.equal(stderr.split('\n').length, 2, stderr);
  }

  it('its own folders, runs the command and says so once', async () => {
    const blocked = (name: string) => writeFiles(tempFolder(), { [name]: '' });
    await runs(blocked('consoles'), [], /running untraced, because/);
    for (const name of ['launches', 'processes'])
      await runs(blocked(name), ['--record=t.jsonl'], /running untraced, and recording nothing to t\.jsonl/);
  });

  it('the recording, runs the command and leaves its traces for a console', async () => {
    for (const file of ['file/t.jsonl', ...(existsSync('/dev/full') ? ['/dev/full'] : [])]) {
      const directory = tempFolder();
      await runs(directory, [`--record=${file}`], /nothing is recorded to .* record elsewhere/);
      assert.ok(existsSync(join(directory, 'spools')));
    }
  });

  it('once the command has started, still ends as the command did', async () => {
    const breaking = `import fs from 'node:fs'; const { PROSE_CONSOLE_DIR: directory } = process.env;
      fs.renameSync(directory, directory + '-away'); fs.writeFileSync(directory, ''); ${APP}`;
    for (const flags of [[], ['--record=t.jsonl']]) await runs(tempFolder(), flags, /may not have been kept/, breaking);
  });

  onPosix('the rest of a recording, counts what the file lacks', async () => {
    const place = workspace();
    // The limit on the size of a file is lifted again for the command.
    const command = ['sh', '-c', 'ulimit -S -f unlimited; exec "$@"', 'sh', ...senderCommand()];
    const limited = ['sh', '-c', 'trap "" XFSZ; ulimit -S -f 2000; exec "$@"', 'sh', 'node', CLI];
    const app = startSender(place, [...limited, 'run', '--record=t.jsonl', ...command]);
    await app.ask('run', 300, 10_000);
    const { code, stderr } = await app.exit();
    const lacking = Number(/t\.jsonl lacks the last (\d+) executions/.exec(stderr)?.[1]);
    const recorded = readFileSync(join(place.folder, 't.jsonl'), 'utf8').match(/flow\.start/g).length;
    assert.deepEqual([code, lacking + recorded], [0, 300]);
  });

  onPosix('fast enough, puts the count in the recording for whoever opens it', async () => {
    const place = workspace();
    const limits = { backlogBytes: 2 ** 20, spoolBytes: 2 * 2 ** 20 };
    const app = startSender(place, ['node', CLI, 'run', '--record=t.jsonl', ...senderCommand(limits)]);
    await app.ask('run', 1);
    app.child.kill('SIGSTOP');
    await app.ask('run', 300, 50_000);
    app.child.kill('SIGCONT');
    const [, lost] = /(\d+) executions of \S+ were lost/.exec((await app.exit()).stderr);
    const found = await run(['node', CLI, 'search', '', 't.jsonl', '--json', '--limit=999'], place.folder);
    assert.deepEqual([found.code, JSON.parse(found.stdout).length + Number(lost)], [0, 301]);
    assert.match(found.stderr, new RegExp(`^prose-console: ${lost} executions .* while t.jsonl was recorded`));
  });
});
