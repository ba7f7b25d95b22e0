import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { createFlow } from '@celom/prose';
import fc from 'fast-check';
import { WebSocket } from 'ws';
import { changeText } from '../../../extension/core/present/change-text.js';
import { consoleObserver, startServer } from '../../../observer/src/index.js';
import { captureWire, consoleOn, PROCESS } from '../../support/console.js';
import { project, tempFolder, writeFiles } from '../../support/files.js';
import { run, sleep, start, until } from '../../support/processes.js';
import { statusesForStrangers } from '../../support/refusals.js';

/** Runs a flow at once, and another for each line on its input. `hang` never ends. */
const SERVER = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer'; import { createInterface } from 'node:readline';
  const flow = createFlow('serve').step('work', ({ input }) => { if (input.line === 'hang') return new Promise(() => {}); if (input.line === 'throw') throw new Error('x'); }).build();
  const serve = (line) => flow.execute({ line }, {}, { observer: consoleObserver(), correlationId: line, throwOnError: false });
  await serve('first'); console.log('up');
  for await (const line of createInterface(process.stdin)) serve(line);`;

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

describe('finding and reading processes', () => {
  const apps = [];
  afterEach(() => Promise.all(apps.splice(0).map((app) => app.stop())));
  async function serve(folder: string, env) {
    const app = start(['node', 'main.js'], folder, env);
    apps.push(app);
    await app.printed(/up/);
    return Object.assign(app, { send: (line: string) => app.child.stdin.write(`${line}\n`) });
  }

  it('reads a process that started first, from two windows, and no other workspace does', async () => {
    const [folder, directory] = [project({ 'main.js': SERVER }), tempFolder()];
    const app = await serve(folder, { PROSE_CONSOLE_DIR: directory });
    const [one, two, other] = [folder, folder, tempFolder()].map((root) => consoleOn(root, { directory }));
    await one.ended(1);
    app.send('second');
    for (const window of [one, two])
      assert.deepEqual(
        (await window.ended(2)).map(({ callerId }) => callerId),
        ['first', 'second'],
      );
    assert.deepEqual(
      [one.live.intake.processes().length, other.live.intake.processes(), other.summaries()],
      [1, [], []],
    );
  });

  it('shows a run as interrupted when its process is killed, and follows the restart', async () => {
    const folder = project({ 'main.js': SERVER });
    const { env, ended, summaries, outline, live } = consoleOn(folder);
    const app = await serve(folder, env);
    app.send('hang');
    await until(() => summaries()[1]?.stepNames.length);
    await app.stop('SIGKILL');
    await serve(folder, env);
    assert.deepEqual(
      (await ended(3)).map(({ status }) => status),
      ['completed', 'interrupted', 'completed'],
    );
    assert.deepEqual(outline(summaries()[1].id), ['serve interrupted', '  work interrupted']);
    await until(
      () => live.intake.processes().length === 1 && readdirSync(join(env.PROSE_CONSOLE_DIR, 'processes')).length === 1,
    );
  });

  it('shows a step that never yields, and all that came before it', async () => {
    const folder = project({
      'main.js': `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
        const flow = createFlow('f').step('a', () => ({})).step('spin', ({ input }) => { while (input.spins); }).build();
        for (let n = 0; n <= 20; n++) await flow.execute({ spins: n === 20 }, {}, { observer: consoleObserver() });`,
    });
    const { env, summaries, outline } = consoleOn(folder);
    const app = start(['node', 'main.js'], folder, env);
    await until(() => summaries()[20]?.stepNames.length === 2);
    await app.stop('SIGTERM');
    await until(() => summaries()[20].status !== 'running');
    assert.deepEqual(outline(summaries()[20].id), ['f interrupted', '  a completed', '  spin interrupted']);
  });

  it('shows the uncaught exception that ended a process, on the step that started it', async () => {
    const folder = project({
      'main.js': `import { createFlow, FlowBuilder } from '@celom/prose'; import { instrument } from 'prose-observer';
        instrument(FlowBuilder);
        await createFlow('f').step('a', () => new Promise(() => setTimeout(() => { throw new Error('boom'); }))).build().execute({}, {});`,
    });
    const { env, ended, outline, inspect } = consoleOn(folder);
    assert.equal((await run(['node', 'main.js'], folder, env)).code, 1);
    const [{ id }] = await ended(1);
    assert.deepEqual(outline(id), ['f interrupted', '  a interrupted (uncaught Error: boom)']);
    assert.equal(inspect({ execution: id, step: 0 }).error.frames[0].location.line, 3);
  });

  it('keeps its discovery file private, and asks for the token', async () => {
    const directory = tempFolder();
    await serve(project({ 'main.js': SERVER }), { PROSE_CONSOLE_DIR: directory });
    const file = await until(
      () =>
        readdirSync(join(directory, 'processes'))
          .filter((name) => name.endsWith('.json'))
          .map((name) => join(directory, 'processes', name))[0],
    );
    if (process.platform !== 'win32') assert.equal(statSync(file).mode & 0o077, 0);
    const { port, token } = JSON.parse(readFileSync(file, 'utf8'));
    assert.deepEqual(await statusesForStrangers(port, token), ['401', '401', '403', '403']);
  });

  it('shows everything up to a breakpoint', async () => {
    const script = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
      await createFlow('f').step('before', () => ({ a: 1 })).step('paused', () => { debugger; }).build().execute({}, {}, { observer: consoleObserver() });`;
    const folder = project({ 'main.js': script });
    const { env, summaries, outline } = consoleOn(folder);
    const app = start(['node', '--inspect-brk=127.0.0.1:0', 'main.js'], folder, env);
    const inspector = new WebSocket((await until(() => /ws:\S+/.exec(app.output.stderr)))[0]);
    const send = (method: string) => inspector.send(JSON.stringify({ id: 1, method }));
    let pauses = 0;
    inspector.on(
      'message',
      (data) => JSON.parse(String(data)).method === 'Debugger.paused' && !pauses++ && send('Debugger.resume'),
    );
    await once(inspector, 'open');
    ['Debugger.enable', 'Runtime.runIfWaitingForDebugger'].forEach(send);
    await until(() => pauses === 2 && summaries()[0]?.stepNames.length === 2);
    assert.deepEqual(outline(summaries()[0].id), ['f running', '  before completed', '  paused running']);
    inspector.terminate();
    await app.stop('SIGKILL');
    await until(() => summaries()[0].status !== 'running');
  });

  it('logs and skips stale and damaged files, and says which side to update', async () => {
    const [folder, directory] = [tempFolder(), tempFolder()];
    const dead = start(['node', '-e', ''], folder);
    await dead.ended;
    const file = (protocol: number, name: string, pid: number, port = 1) =>
      JSON.stringify({
        protocol,
        port,
        token: 't',
        process: { ...PROCESS, instance: name, name, pid, host: hostname(), cwd: folder },
      });
    writeFiles(directory, {
      'processes/dead.json': file(1, 'dead', dead.child.pid),
      'processes/deaf.json': file(1, 'deaf', process.pid, await freePort()),
      'processes/damaged.json': '{"protocol":',
      'processes/newer.json': file(2, 'newer', process.pid),
      'processes/older.json': file(0, 'older', process.pid),
    });
    const { logged, live } = consoleOn(folder, { directory });
    await until(() => logged.length === 5 && readdirSync(join(directory, 'processes')).length === 3);
    assert.match(
      logged.toSorted().join('\n'),
      /stale.*dead.json: its process has ended[^]*stale.*deaf.json: nothing listens[^]*Skipped.*damaged/,
    );
    assert.deepEqual(
      live.notices.all.map(({ detail }) => detail.split('. ')[1]),
      ['Update Prose Console.', 'Update prose-observer in the app.'],
    );
  });

  describe('at an address', () => {
    captureWire();

    it('reaches an app with a fixed address and token, maps its paths, and reconnects', async () => {
      const [inContainer, here] = [project({ 'main.js': SERVER }), writeFiles(tempFolder(), { 'app/main.js': SERVER })];
      const port = await freePort();
      const env = {
        PROSE_CONSOLE_LISTEN: `127.0.0.1:${port}`,
        PROSE_CONSOLE_TOKEN: 'a-token-of-16-chars',
        NODE_ENV: 'production',
      };
      const { live, ended, traces, inspect } = consoleOn(here);
      await assert.rejects(live.connect(`localhost:${port}`), /nothing is listening there/);
      const app = await serve(inContainer, env);
      await until(() =>
        live.connect(`127.0.0.1:${port}`).catch((error) => /needs the app's PROSE_CONSOLE_TOKEN/.test(error.message)),
      );
      await live.connect(`ws://127.0.0.1:${port}?token=${env.PROSE_CONSOLE_TOKEN}`);
      app.send('throw');
      const frame = inspect({ execution: (await ended(2))[1].id }).error.frames[0].location;
      traces.paths.mappings = { [inContainer]: 'app' };
      assert.equal((await traces.locator.locate({ frame })).label, 'app/main.js:2');
      await app.stop();
      await serve(inContainer, env);
      assert.equal((await ended(3)).length, 3);
    });

    it('warns of a fixed address without a token', async () => {
      const folder = project({ 'main.js': `import { consoleObserver } from 'prose-observer'; consoleObserver();` });
      assert.match(
        (await run(['node', 'main.js'], folder, { PROSE_CONSOLE_LISTEN: '127.0.0.1:9477' })).stderr,
        /needs a PROSE_CONSOLE_TOKEN/,
      );
    });

    it('reads a startServer server: its records, then its stream, each event once', async () => {
      const observer = consoleObserver();
      const flow = createFlow('old')
        .step('a', async () => (await sleep(2), { $: 1, list: [1] }))
        .step('b', () => ({ list: [1, 2] }))
        .build();
      const server = await startServer({ eventStream: observer.events, port: 0 });
      const execute = () => flow.execute({}, {}, { observer, correlationId: 'mine' });
      await execute();
      const { live, ended, inspect, outline } = consoleOn(tempFolder());
      const connecting = live.connect(server.url);
      for (let n = 0; n < 20; n++) await execute();
      await connecting;
      await execute();
      const all = await ended(22);
      await server.close();
      assert.deepEqual(
        all.map(({ id }) => outline(id).join()),
        Array(22).fill('old completed,  a completed,  b completed'),
      );
      assert.deepEqual(
        [all[0].callerId, inspect({ execution: all[0].id, step: 1 }).state.changes.map(changeText)],
        ['mine', ['+ list[1]  2']],
      );
    });
  });
});

describe('taking events in', () => {
  const lines = (...events: object[]) => events.map((event) => JSON.stringify({ id: 'x', t: 1, ...event })).join('\n');
  const begin = { seq: 1, type: 'flow.start', flow: 'f', ts: 1 };

  it('drops repeats, skips what is malformed or unknown, and shows a gap as a gap', () => {
    const { live, logged, summaries, traces, trace } = consoleOn(tempFolder());
    const source = live.intake.open(PROCESS);
    const step = { seq: 2, type: 'step.start', step: 'a' };
    live.intake.receive(
      source,
      `${lines(begin, step, step)}\nnot json\nnull\n${lines({ seq: 3, type: 'step.end', step: 7 }, { seq: 4, type: 'future' }, { seq: 5, type: 'step.end', step: 'a', value: { $: 'map' } })}`,
    );
    assert.deepEqual([logged.length, summaries()[0].stepNames, summaries()[0].status], [4, ['a'], 'running']);
    assert.match(logged[2], /step: Invalid type/);
    live.intake.receive(source, lines({ ...begin, seq: 16, id: 'y' }));
    assert.deepEqual(
      traces.feed.after(2).map(({ type, text }) => `${type} ${text}`),
      ['dropped 10 events dropped before the console could read them', 'flow.start '],
    );
    assert.equal(summaries()[0].status, 'interrupted');
    live.intake.receive(source, lines({ seq: 17, type: 'flow.end', status: 'completed' }));
    assert.deepEqual([summaries()[0].status, trace('x').notes.length], ['completed', 1]);
  });

  it('can show whatever well-formed events come, in any order', () => {
    const { live, trace, inspect, traces, logged } = consoleOn(tempFolder());
    const value = fc.constantFrom(
      1,
      'a',
      null,
      {},
      { a: [1] },
      { $: 'undefined' },
      { $error: true, message: 1, stack: {}, issues: [1], errors: [2], cause: null },
    );
    const event = fc.record({
      type: fc.constantFrom(
        ...'step.start step.skip step.end step.error step.retry state flow.end flow.output branch.start branch.end step.late step.event step.notRun log withheld'.split(
          ' ',
        ),
      ),
      step: fc.constantFrom('a', 'b', 'break_1'),
      status: fc.constantFrom('completed', 'failed', 'exited'),
      call: fc.nat(2),
      branch: fc.nat(1),
      merged: fc.boolean(),
      value,
      error: value,
    });
    const fixed = { by: 'handler', set: { a: 1 }, attempt: 1, maxAttempts: 2, channel: 'c', level: 'log' };
    let count = 0;
    const property = fc.property(fc.array(event, { maxLength: 10 }), (events) => {
      const id = `run${count++}`;
      live.intake.receive(
        live.intake.open({ ...PROCESS, instance: id }),
        lines(
          ...[{ ...begin, parent: { id, call: 0 } }, ...events].map((each, index) => ({
            ...fixed,
            ...each,
            id,
            seq: index + 1,
          })),
        ),
      );
      for (const { ref } of trace(id).rows) assert.ok(inspect(ref).title);
      assert.ok(traces.feed.after(0).length);
    });
    fc.assert(property, { seed: 5, numRuns: 200 });
    assert.deepEqual(logged, []);
  });

  it('evicts the oldest finished executions first', () => {
    const { live, summaries } = consoleOn(tempFolder(), { maxExecutions: 10 });
    const source = live.intake.open(PROCESS);
    live.intake.accept(source, { ...begin, id: 'running', t: 0 });
    for (let n = 0; n < 50; n++)
      for (const event of [
        { ...begin, ts: 2 + n },
        { type: 'flow.end', status: 'completed' },
      ])
        live.intake.accept(source, { ...event, id: `n${n}`, t: 0 });
    assert.ok(summaries().length <= 10);
    assert.deepEqual([summaries()[0].id, summaries().at(-1).id], ['running', 'n49']);
  });
});
