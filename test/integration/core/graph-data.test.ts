import assert from 'node:assert/strict';
import { buildGraph } from '../../../extension/core/present/graph.js';
import { consoleOn } from '../../support/console.js';
import { project } from '../../support/files.js';
import { run } from '../../support/processes.js';

/** Runs a chain once for each input, and words the graph's links. */
async function ran(chain: string, inputs: object[] = [{}], options = '') {
  const folder = project({
    'main.js': `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
      const flow = createFlow('f')${chain}.build();
      for (const input of ${JSON.stringify(inputs)})
        await flow.execute(input, {}, { observer: consoleObserver(${options}) }).catch(() => {});`,
  });
  const { env, ended, traces } = consoleOn(folder);
  await run(['node', 'main.js'], folder, env);
  const all = await ended(inputs.length);
  await traces.index.ready();
  const graph = (index?: number) => buildGraph(traces, 'f', all[index]?.id);
  const links = (side: 'reads' | 'writes', name: string, index?: number) => {
    const { nodes } = graph(index);
    const node = nodes.find((each) => each.name === name);
    return node[side].map(({ key, steps, others = [], isUncertain }) =>
      [`${key}${isUncertain ? '?' : ':'}`, ...steps.map((step) => nodes[step].name), ...others].join(' '),
    );
  };
  return {
    graph,
    reads: (name: string, index?: number) => links('reads', name, index),
    writes: (name: string, index?: number) => links('writes', name, index),
  };
}

describe('the data flow in a graph', () => {
  it('follows a key that is written only sometimes', async () => {
    const { reads, writes } = await ran(
      `.step('load', () => ({ total: 10 }))
       .step('discount', ({ input }) => (input.coupon ? { total: 5 } : undefined))
       .step('charge', ({ state }) => ({ charged: state.total }))`,
      [{}, { coupon: true }],
    );
    assert.deepEqual(
      [undefined, 0, 1].map((index) => [reads('charge', index), writes('load', index), writes('discount', index)]),
      [
        [['total: load discount'], ['total: charge'], ['total: charge']],
        [['total: load'], ['total: charge'], []],
        [['total: discount'], ['total:'], ['total: charge']],
      ],
    );
  });

  it('hides earlier writers only behind a handler that returns the key on every path', async () => {
    const { reads } = await ran(
      `.step('first', () => ({ a: 0, b: 0, c: 0, d: 0, e: 0, f: 0 }))
       .step('falls off', ({ input }) => { if (input.x) return { a: 1 }; })
       .step('returns early', ({ input }) => { if (!input.x) return; return { b: 1 }; })
       .step('spreads', ({ input }) => ({ ...(input.x && { c: 1 }) }))
       .step('both arms', ({ input }) => { if (input.x) return { d: 1, e: 1 }; else return { d: 2 }; })
       .step('swallows', () => { try { return { f: 1 }; } catch {} })
       .step('last', ({ state: { a, b, c, d, e, f } }) => {})`,
      [{ x: true }],
    );
    assert.deepEqual(reads('last'), [
      'a: first falls off',
      'b: first returns early',
      'c: first spreads',
      'd: both arms',
      'e: first both arms',
      'f: first swallows',
    ]);
  });

  it('counts map() as a reader, unless the run exited before it', async () => {
    const { graph, writes } = await ran(
      `.step('load', () => ({ a: 1, b: 2 })).breakIf(({ input }) => input.stop).map((input, state) => state.a)`,
      [{}, { stop: true }],
    );
    assert.deepEqual(
      [writes('load'), writes('load', 0), writes('load', 1), graph().mayMapReadMore],
      [['a: map()', 'b:'], ['a: map()', 'b:'], ['a:', 'b:'], false],
    );
  });

  it('takes no assignment for a read', async () => {
    const { reads, writes } = await ran(
      `.step('load', () => ({ a: 1, b: 1, c: 1, d: {} }))
       .step('change', ({ state }) => { state.a = 2; delete state.b; state.c += 1; state.d.n = 1; })`,
    );
    assert.deepEqual(
      [reads('change'), writes('change')],
      [
        ['c: load', 'd: load'],
        ['a:', 'b:', 'c:', 'd:'],
      ],
    );
  });

  it('lets only the condition of a skipped step read, and nothing of a step that was not reached', async () => {
    const { reads } = await ran(
      `.step('load', () => ({ vip: false, cart: [] }))
       .step('fill', ({ state }) => void state.cart.push(1))
       .stepIf('gift', ({ state }) => state.vip, ({ state }) => ({ gift: state.cart }))
       .step('fail', ({ state }) => { throw new Error(state.cart); })
       .step('ship', ({ state }) => ({ shipped: state.cart }))`,
    );
    assert.deepEqual([reads('gift', 0), reads('fail', 0), reads('ship', 0)], [['vip: load'], ['cart: load fill'], []]);
  });

  it('does not choose between a step and an attempt that timed out', async () => {
    const { reads, writes } = await ran(
      `.step('load', () => ({ box: { n: 0 } }))
       .step('slow', async ({ state }) => {
         if (globalThis.release) return;
         await new Promise((resolve) => (globalThis.release = resolve));
         state.box.n = 1;
       }).withRetry({ maxAttempts: 2, delayMs: 1, stepTimeout: 20 })
       .step('mail', async () => { globalThis.release(); await new Promise(setImmediate); })
       .step('last', ({ state }) => ({ n: state.box.n }))`,
    );
    assert.deepEqual([reads('last', 0), writes('mail', 0)], [['box? load mail slow'], ['box? last']]);
  });

  it('falls back on the source when no state was recorded', async () => {
    const chain = `.step('load', () => ({ a: 1 })).step('use', ({ state }) => ({ b: state.a }))`;
    const { graph, reads } = await ran(chain, [{}], `{ stateCapture: 'off' }`);
    assert.deepEqual([graph(0).isDataRecorded, reads('use', 0)], [false, ['a: load']]);
  });
});
