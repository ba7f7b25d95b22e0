import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { stateAfter } from '../../../extension/core/model/state.js';
import { listSteps } from '../../../extension/core/model/steps.js';
import { positronicAdapter } from '../../../observer/src/adapters/positronic.js';
import { decode } from '../../../observer/src/protocol/decode.js';
import { captureWire } from '../../support/console.js';
import { RECORDINGS } from '../../support/files.js';
import { begin, close, open } from '../../support/positronic.js';

const RECORDED = join(RECORDINGS, 'positronic');
const STATUSES = {
  complete: 'completed',
  error: 'failed',
  halted: 'skipped',
  pending: 'notReached',
  waiting: 'waiting',
  cancelled: 'cancelled',
};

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

  describe('when a map drops the brain of an item', () => {
    const complete = (brainTitle: string) => ({ type: 'brain:complete', brainTitle });
    const start = (title: string, index: number, stepId: string) => ({ ...open(title, index), stepId });
    const end = (stepTitle: string, stepId: string, ...patch: object[]) => ({ ...close(...patch), stepTitle, stepId });
    const outline = (execution) => `${execution.flow} ${execution.status}: ${stepsOf(execution).join(', ')}`;

    // The item's first step has the map's own title in the second case, so that only its id tells them apart.
    for (const title of ['Look up', 'Each']) {
      it(`ends the item where its inner brain ended, in a step titled ${title}`, () => {
        const item = (itemIndex: number) => [
          ...begin('Item', [title, 'Save']),
          start(title, 0, `item-${itemIndex}`),
          ...begin('Inner', ['Fetch']),
          start('Fetch', 0, `inner-${itemIndex}`),
          end('Fetch', `inner-${itemIndex}`),
          complete('Inner'),
          { type: 'iterate:item_complete', stepTitle: 'Each', stepId: 'each', itemIndex },
        ];
        const all = play([
          ...begin('All', ['Each', 'Count']),
          start('Each', 0, 'each'),
          ...item(0),
          ...item(1),
          end('Each', 'each', add('/results', [])),
          start('Count', 1, 'count'),
          end('Count', 'count', add('/count', 2)),
          complete('All'),
        ]);
        const ofItem = [`Item cancelled: ${title} cancelled, Save notReached`, 'Inner completed: Fetch completed'];
        assert.deepEqual(all.map(outline), ['All completed: Each completed, Count completed', ...ofItem, ...ofItem]);
        assert.deepEqual(
          [all[1].parent.id, all[3].parent.id, stateOf(all[0])],
          [all[0].id, all[0].id, { results: [], count: 2 }],
        );
      });
    }

    it('fails the brain that the error names, when the item waits for a webhook', () => {
      const all = play([
        ...begin('All', ['Each']),
        start('Each', 0, 'each'),
        ...begin('Item', ['Ask', 'Save']),
        start('Ask', 0, 'ask'),
        end('Ask', 'ask'),
        { type: 'brain:error', brainTitle: 'All', error: { message: 'not supported' } },
      ]);
      assert.deepEqual(all.map(outline), ['All failed: Each failed', 'Item cancelled: Ask completed, Save notReached']);
    });
  });

  it('completes no step that did not start', () => {
    const [execution] = play([
      ...begin('B', ['One', 'Two']),
      open('One', 0),
      close(),
      close(),
      { type: 'brain:cancelled' },
    ]);
    assert.deepEqual(stepsOf(execution), ['One completed', 'Two notReached']);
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
});
