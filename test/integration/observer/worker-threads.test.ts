import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { CLI, project, tempFolder } from '../../support/files.js';
import { run, start, until } from '../../support/processes.js';
import { statusesForStrangers } from '../../support/refusals.js';

const FLOW = `import { createFlow } from '@celom/prose';
  await createFlow('f').step('a', () => ({})).build().execute({}, {});`;

// The worker is held while a message and a request queue up, so that it meets both in one turn of its event loop. It is
// terminated while it spins on the message.
const TERMINATED = {
  'worker.js': `import { parentPort, workerData as gate } from 'node:worker_threads'; ${FLOW}
    parentPort.on('message', (order) => {
      if (order === 'hold') setImmediate(() => { parentPort.postMessage('held'); Atomics.wait(gate, 0, 0); });
      else Promise.resolve().then(() => { parentPort.postMessage('spinning'); for (;;); });
    });`,
  'main.js': `import { once } from 'node:events'; import { existsSync, readdirSync, readFileSync } from 'node:fs';
    import { connect } from 'node:net'; import { setTimeout as pause } from 'node:timers/promises';
    import { Worker } from 'node:worker_threads';
    const gate = new Int32Array(new SharedArrayBuffer(4));
    const worker = new Worker('./worker.js', { workerData: gate });
    const folder = process.env.PROSE_CONSOLE_DIR + '/processes/';
    const discovery = () => existsSync(folder) && readdirSync(folder).find((name) => name.endsWith('.json'));
    while (!discovery()) await pause(10);
    const { port } = JSON.parse(readFileSync(folder + discovery(), 'utf8'));
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    await once(socket, 'connect');
    await pause(100);
    worker.postMessage('hold');
    await once(worker, 'message');
    worker.postMessage('spin');
    await new Promise((written) => socket.write('GET / HTTP/1.1\\r\\nHost: localhost\\r\\n\\r\\n', written));
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
    await once(worker, 'message');
    await worker.terminate();
    socket.destroy();
    console.log('survived');`,
};

const SERVING = {
  'worker.js': `${FLOW} setInterval(() => {}, 1000);`,
  'main.js': `import { Worker } from 'node:worker_threads'; new Worker('./worker.js');`,
};

const COMMAND = ['node', CLI, 'run', '--', 'node', 'main.js'];

describe('the observer in a worker thread', () => {
  it('leaves the app running when the thread is terminated as a console connects', async () => {
    const { code, stdout, stderr } = await run(COMMAND, project(TERMINATED), { PROSE_CONSOLE_DIR: tempFolder() });
    assert.deepEqual([code, stdout], [0, 'survived\n'], stderr);
  });

  it('greets a console that has the token, and refuses everything else', async () => {
    const directory = tempFolder();
    start(COMMAND, project(SERVING), { PROSE_CONSOLE_DIR: directory });
    const folder = join(directory, 'processes');
    const name = await until(() => readdirSync(folder).find((each) => each.endsWith('.json')));
    const { port, token } = JSON.parse(readFileSync(join(folder, name), 'utf8'));
    assert.deepEqual(await statusesForStrangers(port, token), ['401', '401', '403', '403']);

    const statusAfter = async (...parts: string[]) => {
      const socket = connect(port, '127.0.0.1');
      const answer = socket.toArray();
      for (const part of parts) await pause(20).then(() => socket.write(part));
      return (await answer).join('').split(' ')[1];
    };
    assert.equal(await statusAfter('GET / HTTP/1.1\r\nHost: local', 'host\r\n\r', '\n'), '426');
    assert.equal(await statusAfter('x'.repeat(17_000)), '431');

    const socket = new WebSocket(`ws://127.0.0.1:${port}`, { headers: { authorization: `Bearer ${token}` } });
    const hello = JSON.parse(String((await once(socket, 'message'))[0]));
    socket.terminate();
    assert.deepEqual([hello.type, hello.process.thread > 0], ['hello', true]);
  });
});
