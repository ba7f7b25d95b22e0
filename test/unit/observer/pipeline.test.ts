import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { createFlow, FlowBuilder, MemoryDurabilityStore } from '@celom/prose';
import { consoleObserver, instrument, mergeObservers } from '../../../observer/src/index.js';
import { layerOf } from '../../../observer/src/recording/options.js';
import { registry } from '../../../observer/src/setup.js';
import { captureWire } from '../../support/console.js';
import { afterThisTest } from '../../support/root-hooks.js';

const BUILDER_METHODS = Object.getOwnPropertyDescriptors(FlowBuilder.prototype);
const INPUT = { iban: 'hush1', phone: 'hush2', email: 'hush3', note: 'shown' };

/** Instruments Prose for the current test only. */
function instrumentHere(options?: object) {
  afterThisTest(() => Object.defineProperties(FlowBuilder.prototype, BUILDER_METHODS));
  instrument(FlowBuilder, options);
}

const replacing = (text: string, mark: string) => (event) => JSON.parse(JSON.stringify(event).replaceAll(text, mark));

describe("an execution's options", () => {
  const wire = captureWire();
  const family = (childOptions?: object) => {
    const child = createFlow('child')
      .step('echo', ({ input }) => ({ ...input }))
      .build();
    return createFlow('parent')
      .step('call', ({ input }) => child.execute(input, {}, childOptions))
      .build();
  };

  it('add up: the environment, instrument(), the parent and the observer', async () => {
    process.env.PROSE_CONSOLE_REDACT_KEYS = 'iban';
    afterThisTest(() => delete process.env.PROSE_CONSOLE_REDACT_KEYS);
    instrumentHere({ redactKeys: ['phone'] });
    instrument(FlowBuilder, { limits: { maxItems: 50 } });
    const inner = consoleObserver({ exemptKeys: ['iban', 'phone', 'email'] });
    await family({ observer: inner }).execute(INPUT, {}, { observer: consoleObserver({ redactKeys: ['email'] }) });
    assert.deepEqual(
      wire.executions().map(({ input }) => input.note),
      ['shown', 'shown'],
    );
    assert.doesNotMatch(wire.text() + JSON.stringify(inner.events.listRecords()), /hush/);
  });

  it('apply each redact function once, in that order', async () => {
    instrumentHere({ redact: replacing('shown', 'shown a') });
    const observer = consoleObserver({ redact: replacing('shown', 'shown b') });
    await family({ observer }).execute(INPUT, {}, { observer });
    assert.deepEqual(
      wire.executions().map(({ input }) => input.note),
      ['shown b a', 'shown b a'],
    );
  });

  it("keep a parent's state, or all of it, from the console in its children too", async () => {
    instrumentHere();
    await family().execute(INPUT, {}, { observer: consoleObserver({ stateCapture: 'off' }) });
    await family().execute(INPUT, {}, { observer: consoleObserver({ enabled: false }) });
    assert.deepEqual(
      wire.executions().map(({ stateOff }) => stateOff),
      [true, true],
    );
  });

  it('come from every observer in the one that was passed, and each gets the events', async () => {
    instrumentHere();
    const [first, second, third] = ['iban', 'phone', 'email'].map((key) => consoleObserver({ redactKeys: [key] }));
    const observer = { ...third, onFlowStart: mergeObservers(first, second).onFlowStart };
    await createFlow('one').build().execute(INPUT, {}, { observer });
    assert.doesNotMatch(wire.text(), /hush/);
    assert.deepEqual(
      [wire.executions().length, ...[first, second, third].map(({ events }) => events.listRecords()[0].status)],
      [1, 'completed', 'completed', 'completed'],
    );
  });

  it('hold for a call that the store answers, where no hook shows the observer', async () => {
    const durability = { store: new MemoryDurabilityStore(), runId: 'r' };
    await createFlow('stored')
      .step('echo', ({ input }) => input)
      .build()
      .execute(INPUT, {}, { durability });
    instrumentHere();
    const observer = mergeObservers(consoleObserver({ redactKeys: ['iban', 'phone', 'email'] }));
    await createFlow('stored').build().execute(INPUT, {}, { durability, observer });
    assert.equal(wire.executions()[0].fromStore, true);
    assert.doesNotMatch(wire.text(), /hush/);
  });

  it('are refused when they are mistaken, with the remedy', () => {
    assert.throws(() => consoleObserver({ redactKeys: 'iban' }), /redactKeys must be an array of strings/);
    assert.throws(() => instrument(FlowBuilder, { readers: [{ read() {} }] }), /readers must be an array such as/);
    assert.throws(() => consoleObserver({ redact: ['iban'] }), /redact must be a function/);
  });
});

describe('the redaction stage', () => {
  const wire = captureWire();
  const record = (options: object) => {
    const execution = registry()
      .trace(layerOf(options, true), true)
      .begin({ flow: 'reset?token=hush1', callerId: 'ann' }, {});
    const attempt = execution.beginAttempt('token: refresh');
    attempt.report({ type: 'span', name: 'GET /ann?api_key=hush2', start: 0 });
    attempt.report({ type: 'step.event', channel: 'users.ann' });
    execution.emit({
      type: 'new.thing',
      url: 'pg://ann:hush3@db',
      password: 'hush4',
      headers: { cookie: 'hush5', from: 'ann' },
    });
    return wire.lines.map((line) => JSON.parse(line));
  };

  it('scrubs names, and fields that it does not know', () => {
    const [start, step, span, , unknown] = record({});
    assert.deepEqual(
      [start.flow, step.step, span.name],
      ['reset?token=[REDACTED]', 'token: refresh', 'GET /ann?api_key=[REDACTED]'],
    );
    assert.deepEqual([unknown.url, unknown.headers.from], ['pg://ann:[REDACTED]@db', 'ann']);
    assert.doesNotMatch(wire.text(), /hush/);
  });

  it("shows them all to the app's function", () => {
    const events = record({ redact: replacing('ann', '***') });
    assert.deepEqual([events[2].name, events[4].headers.from], ['GET /***?api_key=[REDACTED]', '***']);
    assert.doesNotMatch(wire.text().replaceAll('ch***el', '').replaceAll('channel', ''), /ann/);
  });
});

describe('a recording', () => {
  const wire = captureWire();

  it("has the true time, whatever the app's clock says", async () => {
    const before = Date.now();
    mock.timers.enable({ apis: ['Date'] });
    try {
      await createFlow('expire').build().execute({}, {}, { observer: consoleObserver() });
    } finally {
      mock.timers.reset();
    }
    assert.ok(Math.abs(wire.executions()[0].startedAt - before) < 60_000);
  });

  it('sees a top-level 0 become -0', async () => {
    const flow = createFlow('zero')
      .step('set', () => ({ n: 0 }))
      .step('negate', ({ state }) => void (state.n *= -1))
      .build();
    await flow.execute({}, {}, { observer: consoleObserver() });
    assert.deepEqual(wire.executions()[0].revisions.at(-1).set, { n: { $: 'number', text: '-0' } });
  });

  it('counts the log lines that it leaves out', () => {
    const attempt = registry().trace(layerOf({}, true), true).begin({ flow: 'chatty' }, {}).beginAttempt('talk');
    for (let line = 0; line < 1234; line++) attempt.log('log', [line]);
    attempt.end();
    const [{ logs, droppedLogLines }] = wire.executions()[0].attempts;
    assert.deepEqual([logs.length, droppedLogLines], [1001, 234]);
    assert.deepEqual(logs.at(-1).parts, ['234 later lines not recorded. An attempt keeps its first 1,000 lines.']);
  });

  it("has each event of a builder's array, as Prose publishes it", async () => {
    instrumentHere();
    const published = [];
    const flow = createFlow('announce')
      .event('orders', () => [{ eventType: 'a', correlationId: 'mine' }, { eventType: 'b' }])
      .build();
    await flow.execute(
      {},
      { eventPublisher: { publish: (_, event) => published.push(event) } },
      { correlationId: 'order-1' },
    );
    assert.deepEqual(
      wire.executions()[0].attempts[0].events.map(({ value }) => value),
      published,
    );
  });
});
