import assert from 'node:assert/strict';
import { consoleObserver } from '../../../observer/src/index.js';
import { asking, changesOf } from '../../support/asking.js';
import { proseWithConsole } from '../../support/attached.js';
import { project } from '../../support/files.js';

describe('the answers about a flow that only has an observer', () => {
  const SOURCE = `import { createFlow } from '@celom/prose';
    export const plain = createFlow('plain').step('a', () => ({ n: 1 })).build();
    export const mapped = createFlow('mapped').step('a', () => ({ n: 1 })).map(() => 2).build();`;
  const subject = proseWithConsole({ isAttached: false, folder: () => project({ 'flows.js': SOURCE }) });
  const { flow, run, row, trace, compare, traces } = asking(subject, () => ({ observer: consoleObserver() }));

  it('call the final state the output only where the source shows no map()', async () => {
    await traces().index.ready();
    const told = [];
    for (const name of ['plain', 'mapped', 'unknown']) {
      for (const id of [name, `${name} again`])
        await run(
          id,
          flow(name).step('a', () => ({ n: 1 })),
        );
      const { resultLabel, notes } = row(name);
      told.push([resultLabel, notes[0]?.text.split(/[:,]/)[0], compare(`${name} again`, name).verdict.text]);
    }
    assert.match(trace('mapped').notes[0].text, /map\(\) was not seen, and may have thrown/);
    assert.deepEqual(told, [
      ['Output', undefined, 'They have the same input, path, state, events, output and error.'],
      [
        'Final state',
        'The output was not seen',
        'No difference was seen. The recordings lack the output, which may differ.',
      ],
      [
        'Final state',
        'This is the output unless the flow has a map()',
        'No difference was seen. The recordings lack published events and the output, which may differ.',
      ],
    ]);
  });

  it('show a changed input only as the app’s redact function leaves it', async () => {
    const redact = (event) =>
      event.type === 'flow.start' ? { ...event, input: { user: { ...event.input.user, email: '-' } } } : event;
    const normalise = flow().step('a', ({ input }) => void Object.assign(input.user, { email: 'b@x.test', age: 31 }));
    await run('a', normalise, { user: { email: 'a@x.test', age: 30 } }, {}, { observer: consoleObserver({ redact }) });
    assert.deepEqual(changesOf(row('a', 0)), ['~ input.user.age  30 → 31  (in place)']);
  });

  it('list what a condition may have changed on its step, and do not claim to know', async () => {
    const guarded = flow()
      .step('open', () => ({ account: {} }))
      .stepIf(
        'debit',
        ({ state }) => (state.account.isChecked = true),
        () => {},
      );
    await run('a', guarded);
    assert.deepEqual(changesOf(row('a', 1)), [
      '+ account.isChecked  true  (by its condition, or other code before it)',
    ]);
  });
});
