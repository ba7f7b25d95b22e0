import assert from 'node:assert/strict';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { mock } from 'node:test';
import { pathToFileURL } from 'node:url';
import { createFlow } from '@celom/prose';
import { WebSocket } from 'ws';
import * as api from '../../../observer/src/index.js';
import { captureWire } from '../../support/console.js';
import { tempFolder, writeFiles } from '../../support/files.js';
import { until } from '../../support/processes.js';

const { aggregateExecutions, consoleObserver, EventStream, startServer } = api;
const started = (correlationId: string, ts = 1) => ({
  type: 'flow.start',
  correlationId,
  flowName: 'f',
  ts,
  input: {},
});

function orderFlow() {
  let tries = 0;
  return createFlow('order')
    .step('price', () => ({ total: 5, token: 'x' }))
    .stepIf(
      'never',
      () => false,
      () => {},
    )
    .parallel(
      'fetch',
      'shallow',
      () => ({ a: 1 }),
      () => ({ total: 6 }),
    )
    .step('pay', () => (tries++ ? {} : Promise.reject(new Error('down'))), { maxAttempts: 2, delayMs: 1 })
    .breakIf(
      (ctx) => ctx.input.leave,
      () => 'left',
    )
    .build();
}

describe('the API of the original observer', () => {
  captureWire();
  afterEach(() => mock.restoreAll());

  it('exports what it did, instrument and provideRerunDeps', () => {
    const names =
      'ConsoleObserverImpl DEFAULT_REDACT_KEYS EventStream aggregateExecutions consoleObserver instrument mergeObservers provideRerunDeps quantile redactDeep shallowStateDiff startServer';
    assert.deepEqual(Object.keys(api).sort(), names.split(' '));
  });

  it('gives the nine events, each with the id of its execution', async () => {
    const observer = consoleObserver();
    const heard = [];
    observer.events.subscribe((event) => heard.push(event));
    await orderFlow().execute({ password: 'p' }, {}, { observer, correlationId: 'mine' });
    const record = observer.events.getExecution('mine');
    const { events } = record;
    assert.deepEqual(heard, events);
    assert.equal(
      events.map(({ type }) => type.replace('step.', '')).join(' '),
      'flow.start start complete skipped start complete start error retry start complete start complete flow.complete',
    );
    assert.ok(
      events.every(
        ({ correlationId, flowName, ts }) =>
          correlationId === record.correlationId && flowName === 'order' && Math.abs(ts - Date.now()) < 5000,
      ),
    );
    assert.deepEqual([record.status, record.callerId, record.endedAt], ['completed', 'mine', events.at(-1).ts]);
    assert.deepEqual(events[0].input, { password: '[REDACTED]' });
    assert.deepEqual(events[5].state, {
      mode: 'diff',
      diff: { added: { a: 1 }, removed: [], changed: { total: { before: 5, after: 6 } } },
    });
    assert.deepEqual(
      [Object.keys(events[7].error), events[8].attempt, events[8].maxAttempts],
      [['name', 'message', 'stack'], 1, 2],
    );
    assert.deepEqual(events.at(-1).output, { total: 6, token: '[REDACTED]', a: 1 });
  });

  it('is up to date after each hook, even when they are called by hand', () => {
    const observer = consoleObserver();
    const context = () => ({ state: {}, meta: { flowName: 'f' } });
    observer.onFlowStart('f', 1);
    observer.onStepStart('s', context());
    assert.equal(observer.events.listRecords()[0].events.length, 2);
    observer.onStepComplete('s', { a: 1 }, 7, context());
    observer.onFlowComplete('f', { a: 1 }, 9);
    const [record, ...others] = observer.events.listRecords();
    assert.deepEqual(
      [record.events.map(({ durationMs }) => durationMs), record.durationMs, others],
      [[undefined, undefined, 7, 9], 9, []],
    );
  });

  it('captures state in full, with one warning when it is large, or not at all', async () => {
    const warn = mock.method(console, 'warn', () => {});
    const flow = createFlow('big')
      .step('small', () => ({ a: 1 }))
      .step('big', () => ({ text: 'x'.repeat(1.1e6) }))
      .step('more', () => ({ b: 2 }))
      .build();
    const [full, off] = [consoleObserver({ stateCapture: 'full' }), consoleObserver({ stateCapture: 'off' })];
    await flow.execute({}, {}, { observer: api.mergeObservers(full, off) });
    assert.deepEqual(full.events.listRecords()[0].events[2].state, { mode: 'full', before: {}, after: { a: 1 } });
    assert.deepEqual(
      warn.mock.calls.map(({ arguments: [text] }) => text.includes("stateCapture: 'full'")),
      [true],
    );
    const { events } = off.events.listRecords()[0];
    assert.deepEqual([events.some((event) => 'state' in event), events.at(-1).output.b], [false, 2]);
  });

  it('keeps the newest executions', () => {
    assert.throws(() => new EventStream(0), RangeError);
    const stream = new EventStream(2);
    const heard = [];
    const unsubscribe = stream.subscribe(({ correlationId }) => heard.push(correlationId));
    stream.push(started('a'));
    unsubscribe();
    for (const id of ['b', 'c']) stream.push(started(id));
    assert.deepEqual(
      stream.listExecutions(),
      ['b', 'c'].map((correlationId) => ({ correlationId, flowName: 'f', startedAt: 1, status: 'running' })),
    );
    stream.clear();
    assert.deepEqual([heard, stream.listRecords(), stream.getExecution('b')], [['a'], [], undefined]);
  });

  it('aggregates, counting an early exit as a success', async () => {
    const observer = consoleObserver();
    await createFlow('a')
      .step('boom', () => assert.fail())
      .build()
      .execute({}, {}, { observer, throwOnError: false });
    for (const leave of [true, false]) await orderFlow().execute({ leave }, {}, { observer });
    const [order, failing] = aggregateExecutions(observer.events.listRecords());
    const { runs, errorRate, retryRate } = order.perStep.find(({ stepName }) => stepName === 'pay');
    assert.deepEqual(
      [order.flowName, order.runs, order.errorRate, failing.errorRate, runs, errorRate, retryRate],
      ['order', 2, 0, 1, 4, 0.5, 0.5],
    );
    assert.equal(observer.events.listExecutions()[1].status, 'broken');
  });

  it("takes a step's percentiles from its completions only", () => {
    const events = [
      ['step.error', 900],
      ['step.complete', 10],
    ].map(([type, durationMs]) => ({ type, stepName: 's', durationMs }));
    assert.equal(aggregateExecutions([{ flowName: 'f', events }])[0].perStep[0].p95, 10);
  });

  it('has default keys that work as an array and as a Set', () => {
    const keys = api.DEFAULT_REDACT_KEYS;
    assert.deepEqual(
      [Array.isArray(keys), keys[0], keys.length, keys.includes('pin'), keys.concat('x').length],
      [true, 'authorization', 15, true, 16],
    );
    assert.deepEqual(
      [keys.has('pin'), keys.has('x'), keys.size, new Set(keys).size, [...keys.keys()]],
      [true, false, 15, 15, keys],
    );
  });

  it('stays within its size, and counts the events that it lets go of one execution', async () => {
    const observer = consoleObserver();
    const page = 'x'.repeat(99_000);
    const fail = () => Promise.reject(new Error('down', { cause: page }));
    await createFlow('early').build().execute({}, {}, { observer });
    await createFlow('retry')
      .step('try', fail, { maxAttempts: 40, delayMs: 0 })
      .build()
      .execute({}, {}, { observer })
      .catch(() => {});
    const [record, ...others] = observer.events.listRecords();
    assert.deepEqual(
      [record.status, others, record.events.length + record.droppedEvents],
      ['failed', [], 2 + 40 * 3 - 1],
    );
    assert.ok(record.droppedEvents > 20);
  });

  it('has its helpers', () => {
    assert.deepEqual(
      [api.quantile([], 0.5), api.quantile([10, 20], 0.25), api.quantile([1, 2], 9), api.quantile([1, 2], -1)],
      [0, 12.5, 2, 1],
    );
    assert.deepEqual(api.shallowStateDiff({ a: 1, b: 2, c: 3 }, { b: 2, c: 4, d: 5 }), {
      added: { d: 5 },
      removed: ['a'],
      changed: { c: { before: 3, after: 4 } },
    });
    const loop = { list: [{ ApiKey: 'x' }], deep: { a: { b: { c: {} } } } };
    Object.assign(loop, { loop });
    assert.deepEqual(api.redactDeep(loop, api.DEFAULT_REDACT_KEYS, 3), {
      list: [{ ApiKey: '[REDACTED]' }],
      deep: { a: { b: '[MaxDepth]' } },
      loop: '[Circular]',
    });
  });

  describe('startServer', () => {
    let server;
    let eventStream;
    const serve = async (options = {}) =>
      (server = await startServer({ eventStream: (eventStream = new EventStream(1000)), port: 0, ...options }));
    const ask = async (path: string, options = {}) => {
      const [response] = await once(
        request({ host: '127.0.0.1', port: server.port, path, ...options }).end(),
        'response',
      );
      return [response.statusCode, Buffer.concat(await response.toArray()).toString()];
    };
    afterEach(() => server?.close());

    it('answers its routes', async () => {
      await serve();
      eventStream.push({ ...started('a/b'), input: { big: 1n } });
      assert.deepEqual(await ask('/healthz'), [200, '{"ok":true}']);
      assert.deepEqual(JSON.parse((await ask('/api/executions'))[1]), eventStream.listExecutions());
      assert.deepEqual(JSON.parse((await ask('/api/executions/a%2Fb'))[1]).events[0].input, { big: '1' });
      assert.equal(JSON.parse((await ask('/api/flows'))[1])[0].runs, 1);
      for (const path of ['/api/executions/none', '/api/executions/%'])
        assert.deepEqual(await ask(path), [404, '{"error":"not_found"}']);
      assert.deepEqual(await ask('/healthz', { method: 'POST' }), [405, '{"error":"method_not_allowed"}']);
      assert.deepEqual(await ask('/healthz', { method: 'HEAD' }), [200, '']);
      for (const path of ['/', '/catalog', '/live'])
        assert.match((await ask(path))[1], /npm install --save-dev prose-console/);
    });

    it('serves files only from staticDir', async () => {
      const folder = writeFiles(tempFolder(), {
        'secret.txt': 'secret',
        'public/index.html': 'page',
        'public/a.js': 'script',
      });
      symlinkSync(join(folder, 'secret.txt'), join(folder, 'public', 'link.txt'));
      await serve({ staticDir: pathToFileURL(join(folder, 'public')) });
      assert.deepEqual(
        [await ask('/'), await ask('/a.js')],
        [
          [200, 'page'],
          [200, 'script'],
        ],
      );
      for (const path of ['/../secret.txt', '/%2e%2e/secret.txt', '/link.txt']) assert.equal((await ask(path))[0], 404);
    });

    it('refuses foreign origins and hosts, a remote host and a busy port', async () => {
      await serve();
      for (const headers of [
        { origin: 'https://example.com' },
        { host: 'example.com' },
        { origin: 'http://127.0.0.1:1' },
      ]) {
        assert.equal((await ask('/api/executions', { headers }))[0], 403);
        assert.match(
          (await once(new WebSocket(`ws://127.0.0.1:${server.port}/stream`, { headers }), 'error'))[0].message,
          /403/,
        );
      }
      await assert.rejects(startServer({ eventStream, host: '0.0.0.0' }), /non-loopback host/);
      await assert.rejects(
        startServer({ eventStream, port: server.port }),
        new RegExp(`Port ${server.port} on 127.0.0.1 is already in use`),
      );
    });

    it('counts what it drops for a slow client', async () => {
      await serve();
      const socket = new WebSocket(`ws://127.0.0.1:${server.port}/stream`);
      const frames = [];
      socket.on('message', (data) => frames.push(JSON.parse(String(data))));
      await once(socket, 'open');
      for (let n = 0; n < 600; n++) eventStream.push(started(String(n)));
      await until(() => frames.at(-1)?.correlationId === '599');
      assert.deepEqual([frames[0], frames.length], [{ type: 'dropped', count: 344 }, 257]);
    });
  });
});
