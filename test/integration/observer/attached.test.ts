import assert from 'node:assert/strict';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { rowKey } from '../../../extension/core/model/row-ref.js';
import { textTimeline } from '../../../extension/core/present/text-timeline.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { decode } from '../../../observer/src/protocol/decode.js';
import { consoleOn } from '../../support/console.js';
import { CLI, project, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';

const IMPORTS = `import { createFlow, MemoryDurabilityStore } from '@celom/prose'; import { consoleObserver, mergeObservers } from 'prose-observer';
  import { setTimeout as sleep } from 'node:timers/promises';`;

/** Runs a script without code, and gives what the console then shows of its first flow. */
async function trace(script: string, variables = {}) {
  const folder = project({ 'main.js': `${IMPORTS}\n${script}` });
  const viewer = consoleOn(folder);
  const { code, stdout, stderr } = await run(['node', CLI, 'run', '--', 'node', 'main.js'], folder, {
    ...viewer.env,
    ...variables,
  });
  assert.equal(code, 0, stderr);
  await viewer.live.catchUp();
  const all = await viewer.ended(1, 'f');
  const { id } = all[0];
  const row = (name: string, attempt?: number) => {
    const { ref } = viewer.trace(id).rows.find((candidate) => candidate.name === name);
    return viewer.inspect({ attempt, ...ref });
  };
  return { ...viewer, all, id, stdout, row, lines: viewer.outline(id) };
}

describe('what an attached flow shows', () => {
  it('has branches, child flows, the output of map() and steps never reached', async () => {
    const {
      lines,
      row,
      trace: traceOf,
      all,
      outline,
    } = await trace(`
      const child = createFlow('child').step('work', ({ input }) => { if (input.fail) throw new Error('deep'); }).build();
      const slow = async ({ input }) => (await sleep(30), await child.execute({ ...input }, {}), { a: 1 });
      const flow = createFlow('f').parallel('both', 'shallow', slow, () => ({ b: 2 })).pipe((b) => b.step('last', () => {})).map((_, state) => state.a).build();
      await flow.execute({}, {});
      await flow.execute({ fail: true }, {}).catch(() => {});`);
    assert.deepEqual(lines, [
      'f completed',
      '  both completed',
      '    slow completed (held the group up)',
      '      child completed',
      '        work completed',
      '    branch 2 completed',
      '  last completed',
      '  map() completed',
    ]);
    assert.deepEqual(
      [row('slow').result, row('branch 2').result, row('map()').result, row('f').result],
      [{ a: 1 }, { b: 2 }, 1, 1],
    );
    assert.equal(outline(all[1].id).at(-1), '  last notReached');
    const { rows, focus } = traceOf(all[1].id);
    assert.equal(rows.find(({ ref }) => rowKey(ref) === rowKey(focus)).name, 'work');
  });

  it('fails on an exception in map(), which no hook sees', async () => {
    const { lines, row, all } = await trace(
      `await createFlow('f').step('a', () => {}).map(() => { throw new Error('bad map'); }).build().execute({}, {}).catch(() => {});`,
    );
    assert.deepEqual(lines, ['f failed', '  a completed', '  map() failed']);
    assert.deepEqual([row('map()').error.message, all[0].failure.step], ['bad map', 'map()']);
  });

  it('gives each step its own log lines, redacted, and leaves the output as it was', async () => {
    const { all, inspect, stdout } = await trace(`import pino from 'pino';
      const logger = pino({ base: null, timestamp: false }, process.stdout);
      const flow = createFlow('f').step('talk', async ({ input }) => {
        await sleep(input.ms); console.log('run %d', input.ms, { password: 'p1' }); logger.warn({ token: 't1' }, 'via pg://u:p2@db');
      }).build();
      await Promise.all([flow.execute({ ms: 20 }, {}), flow.execute({ ms: 1 }, {})]);
      console.log('outside');`);
    const logs = all.map(({ id }) =>
      inspect({ execution: id, step: 0 }).logs.map(({ level, text }) => `${level} ${text}`),
    );
    assert.deepEqual(
      logs,
      [20, 1].map((ms) => [
        `log run ${ms} {password: [REDACTED]}`,
        'warn via pg://u:[REDACTED]@db {token: [REDACTED]}',
      ]),
    );
    assert.deepEqual(stdout.split('\n').slice(2), [
      "run 20 { password: 'p1' }",
      '{"level":40,"token":"t1","msg":"via pg://u:p2@db"}',
      'outside',
      '',
    ]);
  });

  it('shows an attempt that timed out and finished anyway', async () => {
    const { lines, row } = await trace(`let n = 0;
      await createFlow('f').step('charge', async () => { const mine = ++n; await sleep(mine === 1 ? 150 : 0); return { charge: mine }; }, { maxAttempts: 2, delayMs: 1, stepTimeout: 50 }).build().execute({}, {});`);
    assert.deepEqual(lines, ['f completed', '  charge completed (attempt 1 finished anyway)']);
    assert.deepEqual([row('charge', 0).extras[0].value, row('charge').result], [{ charge: 1 }, { charge: 2 }]);
  });

  it('shows what was really published, and a transaction that never ran', async () => {
    const { lines, row, stdout, outline, all } = await trace(`
      const flow = createFlow('f').transaction('save', () => ({ saved: true })).events('orders', [() => ({ eventType: 'paid' }), async () => ({ typo: 'x' })]).event('audit', () => {}).build();
      const errorHandling = { throwOnMissingDatabase: false, throwOnMissingEventPublisher: false };
      await flow.execute({}, { eventPublisher: { publish: (channel, event) => console.log(channel, event.eventType) } }, { errorHandling });
      await flow.execute({}, { db: { transaction: (run) => run({}) } }, { errorHandling });`);
    assert.equal(stdout, 'orders paid\n');
    assert.deepEqual(lines.slice(1), [
      '  save completed (never ran: no deps.db)',
      '  publishEvents completed (published 1 of 2)',
      '  publishEvent completed (published nothing)',
    ]);
    assert.deepEqual(
      row('publishEvents').extras.map(({ label }) => label),
      ['Published to orders', 'Not published to orders: it has no eventType'],
    );
    assert.deepEqual(outline(all[1].id).slice(1, 3), [
      '  save completed',
      '  publishEvents completed (published nothing)',
    ]);
  });

  it('says where changes are unseen, and how many log lines it lacks', async () => {
    const { row, lines, traces, id } = await trace(`class Vault { #content; }
      await createFlow('f').step('open', () => ({ vault: new Vault() })).step('talk', () => { for (let n = 0; n < 1003; n++) console.log(n); }).build().execute({}, {});`);
    const unseen = 'Changes within vault are unseen: not all of its contents could be recorded.';
    assert.deepEqual(
      [row('talk').notes, lines[2]],
      [[{ text: unseen }], '  talk completed (3 log lines not recorded)'],
    );
    assert.ok((await textTimeline(traces, buildTrace(traces, id))).includes(`    ${unseen}`));
  });

  it('groups the calls of a durable run', async () => {
    const {
      all,
      outline,
      trace: traceOf,
      inspect,
    } = await trace(`let n = 0;
      const flow = createFlow('f').step('reserve', () => ({ reserved: true })).step('charge', () => { if (!n++) throw new Error('down'); }).build();
      const options = { durability: { store: new MemoryDurabilityStore(), runId: 'r1' } };
      for (const order of [1, 2, 3]) await flow.execute({ order }, {}, options).catch(() => {});`);
    const notes = (index: number) =>
      traceOf(all[index].id)
        .notes.map(({ text }) => text)
        .join(' ');
    assert.deepEqual(
      traceOf(all[0].id).run.map(({ status }) => status),
      ['failed', 'completed', 'completed'],
    );
    assert.deepEqual(outline(all[1].id), ['f completed', '  reserve doneEarlier', '  charge completed']);
    assert.match(notes(1), /Resumed/);
    assert.deepEqual(
      traceOf(all[1].id).warnings.map(({ kind }) => kind),
      ['ignored-input'],
    );
    const { input, extras, state } = inspect({ execution: all[1].id });
    assert.deepEqual([input, extras[0].value, state.full], [{ order: 1 }, { order: 2 }, { reserved: true }]);
    assert.match(notes(2), /Answered from the durability store/);
  });

  it("records once, and by the app's own redact, when the app passes an observer too", async () => {
    const { all, stdout, traces, id, row } = await trace(`
      const redact = (event) => JSON.parse(JSON.stringify(event).replaceAll('ann', '***'));
      const observer = consoleObserver({ redact });
      const flow = createFlow('f').parallel('p', 'shallow', () => { console.debug('ann'); return { who: 'ann' }; }).map(() => 'ann').build();
      await flow.execute({ who: 'ann' }, {}, { observer: mergeObservers({ onFlowComplete: () => console.log('mine') }, observer) });
      console.log(observer.events.listRecords().map(({ events }) => events.length).join());`);
    assert.deepEqual([all.length, stdout], [1, 'ann\nmine\n4\n']);
    assert.doesNotMatch(JSON.stringify(traces.store.execution(id)), /"ann"/);
    assert.deepEqual(
      [row('branch 1').result, row('p').logs[0].text, row('map()').result],
      [{ who: '***' }, '***', '***'],
    );
  });

  it('takes keys to hide and to show from the environment', async () => {
    const variables = { PROSE_CONSOLE_REDACT_KEYS: 'iban', PROSE_CONSOLE_EXEMPT_KEYS: 'pageToken' };
    const { row } = await trace(`await createFlow('f').build().execute({ iban: 'a', pageToken: 'b' }, {});`, variables);
    assert.deepEqual(decode(row('f').input), { iban: '[REDACTED]', pageToken: 'b' });
  });

  it('runs a returned query once, and keeps a rebuilt flow as one', async () => {
    const { stdout, traces, all } = await trace(`
      const query = { then: (resolve) => { console.log('query'); resolve({}); } };
      for (const version of [1, 2]) await createFlow('f').parallel('p' + version, 'shallow', () => query).build().execute({}, {});`);
    await traces.index.ready();
    assert.deepEqual(
      [stdout, all.length, traces.directory.all().map(({ name }) => name)],
      ['query\nquery\n', 2, ['f']],
    );
  });

  it('follows source maps to the call site and the frame of compiled code', async () => {
    const folder = project({});
    const source = `import { createFlow } from '@celom/prose';\ntype Unused = 1;\n\nawait createFlow(process.argv[2])\n  .step(process.argv[3], () => {})\n  .step(process.argv[4], () => {\n    throw new Error('x');\n  })\n  .build()\n  .execute({}, {}, { throwOnError: false });`;
    writeFiles(folder, { '.gitignore': 'src', 'src/main.ts': source });
    buildSync({
      absWorkingDir: folder,
      entryPoints: ['src/main.ts'],
      outfile: 'dist/main.js',
      sourcemap: true,
      minify: true,
    });
    const { env, ended, traces, inspect } = consoleOn(folder);
    await run(['node', CLI, 'run', '--', 'node', 'dist/main.js', 'f', 'a', 'b'], folder, env);
    const row = { execution: (await ended(1))[0].id, step: 1 };
    const file = join(folder, 'src', 'main.ts');
    assert.deepEqual((await traces.locator.locate({ row })).location, { file, line: 6, column: 4 });
    assert.deepEqual((await traces.locator.locate({ frame: inspect(row).error.frames[0].location })).location, {
      file,
      line: 7,
      column: 11,
    });
  });
});
