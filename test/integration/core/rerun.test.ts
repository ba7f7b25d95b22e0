import assert from 'node:assert/strict';
import { conditionFor } from '../../../extension/core/features/rerun/condition.js';
import { inputDocument, parseValue, typedValue } from '../../../extension/core/features/rerun/edited-input.js';
import { Rerun } from '../../../extension/core/features/rerun/rerun.js';
import { StartingPoint } from '../../../extension/core/features/rerun/starting-point.js';
import { consoleOn } from '../../support/console.js';
import { CLI, project, writeFiles } from '../../support/files.js';
import { start, sleep, until } from '../../support/processes.js';

const PRELUDE = `import { createFlow, MemoryDurabilityStore } from '@celom/prose'; import { consoleObserver, provideRerunDeps } from 'prose-observer';
  import { AsyncLocalStorage } from 'node:async_hooks'; import { inspect } from 'node:util'; import { setTimeout as sleep } from 'node:timers/promises';
  const saw = (...values) => void process.stdout.write('saw ' + inspect(values, { depth: 9, breakLength: Infinity, compact: true, maxArrayLength: 9, maxStringLength: 30 }) + '\\n');
  const isFirst = process.argv[2] === 'first'; setInterval(() => {}, 1000);`;

describe('a rerun', () => {
  const running = [];
  afterEach(() => Promise.all(running.splice(0).map((app) => app.stop())));

  /** Runs a script that executes the flow `f`. What its handlers pass to `saw` is what the tests look at. */
  async function app(script: string, { env = {}, isAttached = true } = {}) {
    const folder = project({});
    const view = consoleOn(folder);
    let process: ReturnType<typeof start>;
    const launch = async (text: string, word: string) => {
      await process?.stop();
      await until(() => !view.live.intake.liveSources().length);
      writeFiles(folder, { 'main.js': `${PRELUDE}\n${text}\nconsole.log('ready');` });
      running.push(
        (process = start([...(isAttached ? ['node', CLI, 'run', '--'] : []), 'node', 'main.js', word], folder, {
          ...view.env,
          ...env,
        })),
      );
      await process.printed(/ready/);
      await until(() => view.live.intake.liveSources().some(({ ask }) => ask));
    };
    await launch(script, 'first');
    const { id: execution } = (await view.ended(1, 'f'))[0];
    const seen = () => process.output.stdout.match(/(?<=^saw ).*/gm) ?? [];
    const prepare = (step?: number, input?) => Rerun.prepare(view.live, { execution, step }, input);
    const finish = async (rerun: Rerun, choices = {}) => {
      const before = seen().length;
      const id = await rerun.start(choices);
      await until(() => view.traces.store.summary(id).status !== 'running');
      return { id, status: view.traces.store.summary(id).status, seen: seen().slice(before) };
    };
    return {
      ...view,
      execution,
      seen,
      prepare,
      finish,
      restart: (text = script) => launch(text, 'again'),
      stop: () => process.stop(),
    };
  }

  it("uses the execution's own dependencies, async context and typed values, and is linked to it", async () => {
    const { prepare, finish, seen, trace, execution } = await app(`
      class Money { #cents = 5; get cents() { return this.#cents; } }
      const request = new AsyncLocalStorage();
      const flow = createFlow('f').step('a', ({ input, deps, meta }) => saw(input, input.price.cents, input.long.length, input.rows.length, deps, request.getStore(), meta.correlationId, meta.runId)).build();
      const input = { at: new Date(5), big: 7n, map: new Map([[1, new Set(['x'])]]), bytes: Buffer.from('hi'), re: /a\\/b/g, no: undefined, nan: NaN, ['__proto__']: { $: 1 },
        password: 'hunter2', url: 'https://u:secret@host/', price: new Money(), long: 'x'.repeat(200000), rows: Array(20000).fill(0) };
      for (const name of ['mine', 'other']) await request.run(name, () => flow.execute(input, { name }, { correlationId: name }));`);
    const rerun = await prepare();
    assert.deepEqual([rerun.offer.deps, rerun.offer.steps, rerun.missing, rerun.withoutClass], ['own', ['a'], [], []]);
    const again = await finish(rerun);
    assert.deepEqual(again.seen, [seen()[0]]);
    assert.match(
      again.seen[0],
      /hunter2.*secret@host.*5, 200000, 20000, \{ name: 'mine' \}, 'mine', 'mine', undefined/,
    );
    assert.equal(trace(again.id).rerunOf.id, execution);
  });

  it('starts at a step with the state as it was, and handlers see no sign of a resume', async () => {
    const { prepare, finish, seen, outline } = await app(`
      const look = ({ state, meta }) => saw(state, meta.isResuming, meta.runId, meta.idempotencyKey);
      await createFlow('f').step('a', () => (saw('a'), { cart: { qty: 1, token: 't0ken' } }))
        .stepIf('b', (ctx) => (look(ctx), true), (ctx) => { look(ctx); ctx.state.cart.qty *= 3; }).step('c', look).build().execute({}, {});`);
    const first = seen();
    for (let turn = 0; turn < 2; turn++) {
      const rerun = await prepare(1);
      const again = await finish(rerun);
      assert.deepEqual([rerun.offer.steps, again.seen], [['b', 'c'], first.slice(1)]);
      assert.deepEqual(outline(again.id), ['f completed', '  a doneEarlier', '  b completed', '  c completed']);
    }
    assert.equal(first[1], "[ { cart: { qty: 1, token: 't0ken' } }, undefined, undefined, undefined ]");
  });

  it("leaves the app's store alone, and uses the original idempotency key or a fresh one", async () => {
    const { prepare, finish } = await app(`
      const real = new MemoryDurabilityStore();
      const store = Object.fromEntries(['load', 'save', 'delete'].map((name) => [name, (arg) => (saw('store'), real[name](arg))]));
      await createFlow('f').step('a', () => ({})).step('b', ({ meta }) => saw(meta.isResuming, meta.idempotencyKey)).build().execute({}, {}, { durability: { store, runId: 'r1' } });`);
    assert.deepEqual((await finish(await prepare())).seen, ["[ false, 'r1:b' ]"]);
    assert.match(
      (await finish(await prepare(1), { hasFreshKey: true })).seen.join(),
      /^\[ false, 'r1-rerun-\w+:b' \]$/,
    );
  });

  it('runs the fixed code after a restart, asking for secrets and saying whose dependencies it has', async () => {
    const script = (body: string, rest = '') => `class Card { number = 4; }
      const flow = createFlow('f').step('a', ({ input, deps }) => { ${body} }).build();
      if (isFirst) await flow.execute({ password: 'hunter2', card: new Card() }, { name: 'own' }).catch(() => {}); ${rest}`;
    const fixed = 'saw(input, deps)';
    const { prepare, finish, restart, stop } = await app(script("throw new Error('bug')"));
    await restart(script(fixed));
    await assert.rejects(prepare(), /has not executed f since it started.*provideRerunDeps/);

    await restart(script(fixed, "await flow.execute({}, { name: 'last' });"));
    const rerun = await prepare();
    assert.deepEqual(
      [rerun.offer.deps, rerun.missing.map(({ label }) => label), rerun.withoutClass.map(({ label }) => label)],
      ['last', ['input.password'], ['input.card']],
    );
    await assert.rejects(rerun.start(), /input\.password was redacted, so it has to be given/);
    const again = await finish(rerun, { values: new Map([[rerun.missing[0], typedValue('0042')]]) });
    assert.deepEqual(
      [again.status, again.seen],
      ['completed', ["[ { password: '0042', card: { number: 4 } }, { name: 'last' } ]"]],
    );

    await restart(script(fixed, 'provideRerunDeps(async (name) => ({ name }));'));
    const registered = await prepare(undefined, { edited: { $: 'bigint', text: '1' } });
    assert.deepEqual(
      [registered.offer.deps, (await finish(registered)).seen],
      ['registered', ["[ { edited: 1n }, { name: 'f' } ]"]],
    );
    await stop();
    await until(
      () =>
        prepare().then(
          () => false,
          ({ message }) => /is not running main\.js/.test(message),
        ),
      40_000,
    );
  });

  it('needs no dependencies for a flow that names none, and waits for an app that is restarting', async () => {
    const script = (body: string) => `const flow = createFlow('f').step('a', ({ input }) => { ${body} }).build();
      if (isFirst) await flow.execute({ n: 1 }, {}).catch(() => {});`;
    const { prepare, finish, restart, stop } = await app(script("throw new Error('bug')"));
    await stop();
    const preparing = prepare();
    await sleep(3500);
    await restart(script('saw(input)'));
    const rerun = await preparing;
    assert.deepEqual([rerun.offer.deps, (await finish(rerun)).seen], ['none', ['[ { n: 1 } ]']]);
  });

  it('keeps each secret with its item through an edit, and never passes a mark', async () => {
    const { prepare, finish, traces, execution } = await app(`
      await createFlow('f').step('a', ({ input }) => saw(input)).build().execute([{ n: 1, token: 'one' }, { n: 2, token: 'two' }], {});`);
    const edited = parseValue(
      inputDocument(new StartingPoint(traces.store.execution(execution), undefined).input),
    ) as unknown[];
    assert.deepEqual((await finish(await prepare(undefined, edited.slice(1)))).seen, [
      "[ [ { n: 2, token: 'two' } ] ]",
    ]);
    await assert.rejects(prepare(undefined, { $: 'redacted' }), /is a mark, and not a value/);
    const { ask, offer } = await prepare();
    await assert.rejects(
      ask('rerun.start', { of: execution, flow: 'f' }, { input: [{ $: 'redacted' }], agreed: offer }),
      /mark is not a value/,
    );
    await assert.rejects(
      ask('rerun.start', { of: execution, flow: 'f' }, { input: 1, agreed: { ...offer, steps: [] } }),
      /changed while you were being asked/,
    );
    assert.throws(() => parseValue('{\n"a": }'), /Line 2 is not valid JSON: value expected/);
  });

  it('asks for a secret that has changed in place, and takes no value from redact()', async () => {
    const { prepare, finish, restart } = await app(`
      const redact = (event) => (event.type === 'flow.start' ? { ...event, input: { email: '***' } } : event);
      const flow = createFlow('f').step('a', ({ input }) => (saw(input), { user: { token: 'old' } })).step('b', ({ state }) => { state.user.token = 'new'; }).build();
      await flow.execute({ email: 'a@example.com' }, {}, { observer: consoleObserver({ redact }) });`);
    const labels = async (step?: number) => (await prepare(step)).missing.map(({ label }) => label);
    assert.deepEqual(await labels(1), ['state.user.token']);
    assert.deepEqual((await finish(await prepare())).seen, ["[ { email: 'a@example.com' } ]"]);
    await restart();
    assert.deepEqual(await labels(), ['input']);
  });

  it('holds a bounded number of executions, and failures longer', async () => {
    const { live, ended } =
      await app(`const flow = createFlow('f').step('a', ({ input }) => { if (input === 1) throw new Error('x'); }).build();
      for (let n = 0; n < 150; n++) await flow.execute(n, {}).catch(() => {});`);
    const all = await ended(150);
    const deps = await Promise.all(
      [0, 1, 149].map(async (n) => (await Rerun.prepare(live, { execution: all[n].id })).offer.deps),
    );
    assert.deepEqual(deps, ['last', 'own', 'own']);
  });

  it("is refused with its own reason once a test's process has ended", async () => {
    const script = `await createFlow('f').step('a', () => {}).build().execute({}, {});`;
    const { prepare, stop } = await app(script, { env: { VITEST: 'true' } });
    await stop();
    await assert.rejects(prepare(), /It ran in a test, whose process has ended/);
  });

  it('holds an execution however often it is rerun', async () => {
    const { prepare } = await app(`await createFlow('f').step('a', () => {}).build().execute({}, {});`);
    const rerun = await prepare();
    for (let n = 0; n < 101; n++) await rerun.start();
    assert.equal((await prepare()).offer.deps, 'own');
  });

  it('has no timeouts under the debugger, nor have the flows that it runs', async () => {
    const { prepare, finish } =
      await app(`const retry = { maxAttempts: 2, delayMs: 1, stepTimeout: 20 }; const limits = { timeout: 100, stepTimeout: 20 };
      const child = createFlow('child').step('slow', () => sleep(150), retry).build();
      await createFlow('f').step('a', async () => { saw(globalThis[Symbol.for('prose-observer.isDebuggedRerun')]?.()); await child.execute({}, {}, limits); }).withRetry(retry).build().execute({}, {}, limits).catch(() => {});`);
    const rerun = await prepare();
    assert.match(await rerun.ask('debugger.open'), /^ws:\/\/127\.0\.0\.1:/);
    const [debugged, plain] = [await finish(rerun, { isDebugged: true }), await finish(rerun)];
    assert.deepEqual(
      [debugged.status, debugged.seen, plain.status, plain.seen],
      ['completed', ['[ true ]'], 'failed', ['[ false ]', '[ false ]']],
    );
  });

  it('is refused in production, and by an app that only passes the observer', async () => {
    const script = `await createFlow('f').step('a', () => {}).build().execute({}, {}, { observer: consoleObserver() });`;
    await assert.rejects(
      (await app(script, { env: { NODE_ENV: 'production', PROSE_CONSOLE: 'on' } })).prepare(),
      /NODE_ENV is production/,
    );
    await assert.rejects((await app(script, { isAttached: false })).prepare(), /only passes consoleObserver/);
  });
});

describe("a breakpoint's condition", () => {
  it('holds for its input alone, whatever text that has', () => {
    const input = { id: `'"\\\n\u2028); throw 1; //`, 'odd key': [{ n: 2 }], $$x: true, password: { $: 'redacted' } };
    const holds = new Function('ctx', `return ${conditionFor(input, 'ctx.input')}`);
    const real = { id: input.id, 'odd key': [{ n: 2 }], $x: true, password: 'p' };
    assert.deepEqual(
      [real, { ...real, 'odd key': [] }, null].map((each) => holds({ input: each })),
      [true, false, false],
    );
  });
});
