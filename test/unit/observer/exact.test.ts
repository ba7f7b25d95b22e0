import assert from 'node:assert/strict';
import { createFlow } from '@celom/prose';
import fc from 'fast-check';
import { failureOf } from '../../../extension/core/model/failure.js';
import { revisionRange, stateAfter } from '../../../extension/core/model/state.js';
import { consoleObserver } from '../../../observer/src/index.js';
import { decode } from '../../../observer/src/protocol/decode.js';
import { captureWire } from '../../support/console.js';
import { overlapping } from '../../support/overlapping.js';

describe('one observer for overlapping runs', () => {
  const wire = captureWire();

  it('does not end a run halfway because its state equals that of one that finished', async () => {
    const observer = consoleObserver();
    const flow = createFlow('same')
      .step('a', ({ deps }) => deps.gate)
      .step('b', () => {})
      .step('c', () => {})
      .build();
    const ticks = (count: number): Promise<void> =>
      count ? Promise.resolve().then(() => ticks(count - 1)) : Promise.resolve();
    await overlapping(40, (n) => flow.execute({}, { gate: ticks(n) }, { observer }));
    const endsAfterLastStep = wire.executions().map(({ id }) =>
      wire.lines
        .filter((line) => line.includes(`"${id}"`))
        .map((line) => JSON.parse(line).type)
        .indexOf('flow.end'),
    );
    assert.deepEqual(endsAfterLastStep, Array(40).fill(7));
  });

  it('gives one shared error, or thrown text, to every run that threw it', async () => {
    const observer = consoleObserver();
    const thrown = [new Error('shared'), 'text'];
    const flow = createFlow('alike')
      .step('fail', ({ deps }) => Promise.reject(thrown[deps.n % 2]), { maxAttempts: 2, delayMs: 1 })
      .build();
    await overlapping(100, (n) => flow.execute({}, { n }, { observer }));
    assert.deepEqual(
      wire.executions().map((run) => [run.outcome.error.message, run.attempts.length, run.uncertain]),
      Array.from({ length: 100 }, (_, n) => [n % 2 ? 'text' : 'shared', 2, undefined]),
    );
  });

  it('marks as uncertain a failure outside any step that several runs could have had', async () => {
    const observer = consoleObserver();
    const flow = createFlow('guard')
      .step('load', () => {})
      .stepIf(
        'check',
        ({ deps }) => assert.fail(`run ${deps.n}`),
        () => {},
      )
      .build();
    await overlapping(3, (n) => flow.execute({}, { n }, { observer }));
    await flow.execute({}, { n: 3 }, { observer }).catch(() => {});
    const runs = wire.executions();
    assert.deepEqual(
      runs.map((run) => [run.outcome.error.message, failureOf(run).where]),
      [0, 1, 2, 3].map((n) => [`run ${n}`, 'outside']),
    );
    assert.deepEqual([runs[0].uncertain, runs[3].uncertain], [true, undefined]);
  });

  it('corrects a wrong guess as soon as the run goes on', async () => {
    const observer = consoleObserver();
    const decisions = [false, true];
    const flow = createFlow('guess')
      .step('try', ({ deps }) => (deps.tries++ ? {} : Promise.reject('no')), {
        maxAttempts: 2,
        delayMs: 5,
        shouldRetry: () => decisions.shift(),
      })
      .build();
    await overlapping(2, () => flow.execute({}, { tries: 0 }, { observer }));
    assert.deepEqual(
      wire.executions().map(({ status, uncertain }) => [status, uncertain]),
      [
        ['failed', true],
        ['completed', undefined],
      ],
    );
    assert.deepEqual(
      observer.events.listExecutions().map(({ status }) => status),
      ['failed', 'completed'],
    );
  });

  it('tells which waiting run was aborted', async () => {
    const observer = consoleObserver();
    const flow = createFlow('wait')
      .step('try', ({ deps }) => (deps.tries++ ? {} : Promise.reject(new Error('no'))), { maxAttempts: 2, delayMs: 60 })
      .build();
    await overlapping(3, (n) =>
      flow.execute({}, { tries: 0 }, { observer, signal: n === 1 ? AbortSignal.timeout(15) : undefined }),
    );
    assert.deepEqual(
      wire.executions().map(({ status }) => status),
      ['completed', 'failed', 'completed'],
    );
  });
});

describe('the state that is shown', () => {
  const wire = captureWire();

  /** Every object within a value. */
  const objectsIn = (value): object[] =>
    typeof value !== 'object' || !value
      ? []
      : [
          value,
          ...(value instanceof Map || value instanceof Set ? [...value.values()] : Object.values(value)).flatMap(
            objectsIn,
          ),
        ];

  function mutate(state, { target, key, value, removes }) {
    const objects = objectsIn(state);
    const object = objects[target % objects.length];
    if (object instanceof Date) object.setTime(target);
    else if (object instanceof Map) void (removes ? object.clear() : object.set(key, value));
    else if (object instanceof Set) void (removes ? object.clear() : object.add(value));
    else if (Array.isArray(object)) void (removes ? object.shift() : object.splice(target % 3, 0, value));
    else if (removes) delete object[key];
    else object[key] = value;
  }

  it('is, after each step, what the next handler got', async () => {
    const key = fc.constantFrom('a', 'b', 'c', '$', '0');
    const value = fc.anything({
      key,
      maxDepth: 2,
      maxKeys: 3,
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
    });
    const step = fc.record({
      kind: fc.constantFrom('step', 'step', 'validate', 'skip', 'parallel', 'break', 'retry', 'transaction'),
      result: fc.oneof(fc.dictionary(key, value, { maxKeys: 3, noNullPrototype: true }), value),
      mutations: fc.array(fc.record({ target: fc.nat(50), key, value, removes: fc.boolean() }), { maxLength: 3 }),
    });
    const property = fc.asyncProperty(fc.array(step, { maxLength: 8 }), async (generated) => {
      wire.reset();
      const seen: unknown[] = [];
      let builder = createFlow('generated');
      for (const [index, { kind, result, mutations }] of structuredClone(generated).entries()) {
        let tries = 0;
        const handler = ({ state }) => {
          seen.push(structuredClone(state));
          for (const mutation of mutations) mutate(state, structuredClone(mutation));
          if (kind === 'retry' && !tries++) throw new Error('once');
          return kind === 'break' ? false : result;
        };
        const name = `step ${index}`;
        if (kind === 'skip') builder = builder.stepIf(name, () => false, handler);
        else if (kind === 'parallel') builder = builder.parallel(name, 'shallow', handler, async () => ({ z: index }));
        else if (kind === 'break') builder = builder.breakIf(handler);
        else
          builder = builder[kind === 'retry' ? 'step' : kind](name, handler).withRetry({ maxAttempts: 2, delayMs: 0 });
      }
      const final = await builder
        .build()
        .execute({}, { db: { transaction: (work) => work({}) } }, { observer: consoleObserver() });

      const [execution] = wire.executions();
      const shownAfter = execution.steps.flatMap(({ attempts }, index) =>
        attempts.map((_, attempt) => decode(stateAfter(execution, revisionRange(execution, index, attempt)[1]))),
      );
      assert.deepEqual([{}, ...shownAfter], [...seen, structuredClone(final)]);
    });
    await fc.assert(property, { seed: 20, numRuns: 400 });
  });

  it('follows a change in place within a large state', async () => {
    const rows = Array.from({ length: 2000 }, (_, id) => ({ id, qty: 1 }));
    await createFlow('large')
      .step('load', () => ({ rows }))
      .step('idle', () => {})
      .step('bump', () => void rows[1500].qty++)
      .build()
      .execute({}, {}, { observer: consoleObserver() });
    const [execution] = wire.executions();
    assert.deepEqual(
      execution.revisions.map(({ by }) => by),
      ['result', 'handler'],
    );
    assert.deepEqual(stateAfter(execution, 2).rows[1500], { id: 1500, qty: 2 });
  });
});
