import assert from 'node:assert/strict';
import { consoleOn } from '../../support/console.js';
import { project } from '../../support/files.js';
import { begin, close, open } from '../../support/positronic.js';
import { run } from '../../support/processes.js';

describe('the Positronic adapter, in an app', () => {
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
