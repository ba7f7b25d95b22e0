import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { stateAfter } from '../../../extension/core/executions/fold.js';
import { listSteps } from '../../../extension/core/views/steps.js';
import { positronicAdapter } from '../../../observer/src/adapters/positronic.js';
import { decode } from '../../../observer/src/protocol/decode.js';
import { captureWire, consoleOn } from '../../support/console.js';
import { project, RECORDINGS } from '../../support/files.js';
import { run } from '../../support/processes.js';

const RECORDED = join(RECORDINGS, 'positronic');
const STATUSES = {
  complete: 'completed',
  error: 'failed',
  halted: 'skipped',
  pending: 'notReached',
  waiting: 'waiting',
  cancelled: 'cancelled',
};

const begin = (brainTitle: string, titles: string[], initialState = {}) => [
  { type: 'brain:start', brainTitle, initialState, options: { apiKey: 'hush' } },
  { type: 'step:status', steps: titles.map((title) => ({ title })) },
];
const open = (stepTitle: string, stepIndex: number) => ({ type: 'step:start', stepTitle, stepIndex });
const close = (...patch: object[]) => ({ type: 'step:complete', patch });
const add = (path: string, value: unknown) => ({ op: 'add', path, value });

describe('the Positronic adapter', () => {
  const wire = captureWire();
  const play = (events: object[], adapter = positronicAdapter()) => {
    for (const event of events) adapter.dispatch({ brainRunId: 'r', ...event });
    return wire.executions();
  };
  const stateOf = (execution) => decode(stateAfter(execution, Infinity));
  const stepsOf = (execution) => listSteps(execution, undefined).map(({ name, status }) => `${name} ${status}`);

  const expected = JSON.parse(readFileSync(join(RECORDED, 'expected.json'), 'utf8'));
  for (const [name, runs] of Object.entries<object[]>(expected)) {
    it(`gives the status, state and steps of the recording ${name}`, () => {
      const events = readFileSync(join(RECORDED, `${name}.jsonl`), 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      const all = play(events);
      assert.equal(all.filter(({ parent }) => !parent).length, runs.length);
      for (const { brainRunId, brainTitle, status, state, stateFromPatches, steps, error } of runs) {
        const execution = all.find(({ runId }) => runId === brainRunId);
        assert.deepEqual(
          [execution.flow, execution.status, stateOf(execution)],
          [brainTitle, STATUSES[status], stateFromPatches ?? state],
        );
        // An abort drops the last step's closing event, so no adapter can know that it completed.
        const known = steps.map(
          ([title, word]) => `${title} ${name === 'cancel-abort' && title === 'Copy' ? 'cancelled' : STATUSES[word]}`,
        );
        assert.deepEqual(stepsOf(execution), known);
        assert.deepEqual(
          [execution.outcome.error?.name, execution.outcome.error?.message],
          [error?.name, error?.message],
        );
      }
      const inner = events.filter(({ type }) => type === 'brain:start').length - runs.length;
      assert.equal(all.filter(({ parent, status }) => parent && status !== 'running').length, inner);
      assert.doesNotMatch(wire.text(), /mask-me/);
    });
  }

  it('waits with a nested brain, and goes on in the same executions', () => {
    const adapter = positronicAdapter();
    const waiting = play(
      [
        ...begin('Outer', ['Go', 'Go']),
        open('Go', 0),
        ...begin('Inner', ['Ask', 'Take']),
        open('Ask', 0),
        close(),
        { type: 'brain:webhook', waitFor: [{ token: 'hush' }] },
      ],
      adapter,
    );
    wire.store.cutOff();
    assert.deepEqual(waiting.map(stepsOf), [
      ['Go waiting', 'Go (2) notReached'],
      ['Ask completed', 'Take notReached'],
    ]);
    assert.deepEqual(
      wire.executions().map(({ status }) => status),
      ['waiting', 'waiting'],
    );
    const answer = { type: 'brain:webhook_response', response: { ok: true } };
    const done = { type: 'brain:complete' };
    const [outer, inner] = play(
      [
        answer,
        open('Go', 0),
        answer,
        open('Take', 1),
        close(add('/a', 1)),
        done,
        close(add('/b', 2)),
        { type: 'step:complete', halted: true },
        done,
      ],
      adapter,
    );
    assert.deepEqual(
      [stepsOf(outer), stateOf(outer), stateOf(inner), inner.parent.id],
      [['Go completed', 'Go (2) skipped'], { b: 2 }, { a: 1 }, outer.id],
    );
    assert.deepEqual([outer.status, outer.waits[0].answer], ['completed', { ok: true }]);
    assert.doesNotMatch(wire.text(), /hush/);
  });

  it('shows a run that began in another process, and says that its state is incomplete', () => {
    const [execution] = play([
      { type: 'brain:resumed', brainTitle: 'Export' },
      open('Close', 1),
      begin('', ['Open', 'Close'])[1],
      close(add('/file/rows', 1)),
      { type: 'brain:cancelled' },
    ]);
    assert.deepEqual(
      [execution.flow, execution.status, execution.incompleteFrom, stepsOf(execution)],
      ['Export', 'cancelled', 0, ['Open doneEarlier', 'Close completed']],
    );
  });

  it('applies patches to arrays and odd keys, and hides what is under a secret key', () => {
    const initial = { list: [1, 3], password: { old: 'hush' }, gone: 1 };
    const events = [...begin('B', ['S'], initial), open('S', 0)];
    const adapter = positronicAdapter();
    play(events, adapter);
    initial.list.push(99);
    const patch = [
      add('/list/1', 2),
      add('/list/-', 4),
      { op: 'remove', path: '/list/0' },
      { op: 'remove', path: '/gone' },
      add('/password/next', 'hush'),
      add('/a~1b~0', { token: 'hush' }),
      add('/__proto__', 1),
    ];
    const [execution] = play([close(...patch)], adapter);
    assert.deepEqual(stateOf(execution), {
      list: [2, 3, 4],
      password: '[REDACTED]',
      'a/b~': { token: '[REDACTED]' },
      ['__proto__']: 1,
    });
    assert.doesNotMatch(wire.text(), /hush/);
  });

  it('never throws or sends a malformed event, whatever it is given', () => {
    const types =
      'brain:start step:status step:start step:complete brain:complete brain:error brain:cancelled brain:paused brain:resumed brain:webhook brain:webhook_response iterate:item_complete prompt:tool_result new:thing';
    const odd = fc.anything({ maxDepth: 1, withBigInt: true });
    const patch = fc.array(
      fc.record({
        op: fc.constantFrom('add', 'remove', 'move'),
        path: fc.constantFrom('', '/a', '/a/0', '/a/-/b'),
        value: odd,
      }),
    );
    const event = fc.record(
      {
        type: fc.constantFrom(...types.split(' ')),
        brainTitle: odd,
        stepTitle: odd,
        stepIndex: odd,
        steps: odd,
        patch: fc.oneof(patch, odd),
        error: odd,
        initialState: odd,
        halted: odd,
      },
      { requiredKeys: ['type'] },
    );
    for (const events of fc.sample(fc.array(event, { minLength: 10 }), { seed: 7, numRuns: 150 })) play(events);
    for (const nothing of [null, undefined, 1]) assert.equal(positronicAdapter().dispatch(nothing), undefined);
    assert.ok(wire.executions().length > 150);
  });

  it("leads from a brain's steps to their source, and the index finds procedures", async () => {
    const events = [
      ...begin('Refund', ['Draft', 'Guard', 'Guard', 'Each']),
      open('Draft', 0),
      close(),
      open('Guard', 1),
      close(),
      open('Guard', 2),
      { type: 'brain:error', error: {} },
    ];
    const folder = project({
      'brains.ts': `import { brain as think } from './brain.js';\nimport { draft } from './steps.js';
        const base = think({ title: 'Refund' }).withOptions(schema).step('Draft', draft);
        export default base.guard(() => true)\n.guard(({ state }) => state.ok)\n.map('Each', 'all', () => ({ run: base }));
        [1].map((n) => n); other.step('No', () => {}); think('Empty');`,
      'steps.ts': '\nexport const draft = ({ state }) => state;',
      'rpc.ts': `const { Create } = Procedures();\nCreate('GetUser', {}, async () => {});\nRPC.CreateStream('Feed', {}, async function* () {});\nCreate('a', 'b', 'c');`,
      'main.js': `import { positronicAdapter } from 'prose-observer/positronic'; const adapter = positronicAdapter();
        for (const event of ${JSON.stringify(events)}) adapter.dispatch({ brainRunId: 'r', ...event });`,
    });
    const { traces, env, ended } = consoleOn(folder);
    await run(['node', 'main.js'], folder, env);
    const [{ id: execution }] = await ended(1);
    const labels = await Promise.all(
      [undefined, 0, 2, 3].map(async (step) => (await traces.locator.locate({ row: { execution, step } })).label),
    );
    assert.deepEqual(labels, ['brains.ts:3', 'steps.ts:2', 'brains.ts:5', 'brains.ts:6']);
    assert.deepEqual(traces.index.flows.map(({ name, steps }) => `${name}: ${steps.map((step) => step.name)}`).sort(), [
      'Feed: handler',
      'GetUser: handler',
      'Refund: Draft,Guard,Guard (2),Each',
    ]);
  });
});
