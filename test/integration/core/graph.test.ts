import assert from 'node:assert/strict';
import { join } from 'node:path';
import { WARNING_TITLES } from '../../../extension/core/model/warning-kinds.js';
import { buildGraph } from '../../../extension/core/present/graph.js';
import { outcomesIn } from '../../../extension/core/present/step-outcomes.js';
import { followLine } from '../../../extension/core/source/follow-line.js';
import { consoleOn } from '../../support/console.js';
import { CLI, project } from '../../support/files.js';
import { run } from '../../support/processes.js';

const SCRIPT = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
  const guarded = (b) => b.breakIf((c) => c.input.n === 1);
  const flow = createFlow('f"] --> <b>')
    .step('load', () => JSON.parse('{"cart":[],"total":1}'))
    .pipe(guarded)
    .stepIf('bonus', (c) => c.input.n === 0, () => ({ total: 2 }))
    .parallel('both', 'deep', function left(c) { c.state.cart.push(c.state.total); }, () => {})
    .build();
  for (const n of [0, 1, 2]) await flow.execute({ n }, {}, { observer: consoleObserver(), correlationId: 'n' + n });`;

describe('the graph of a flow', () => {
  async function ran() {
    const folder = project({ 'main.js': SCRIPT });
    const { env, ended, traces } = consoleOn(folder);
    await run(['node', 'main.js'], folder, env);
    const all = await ended(3);
    await traces.index.ready();
    return { all, traces, file: join(folder, 'main.js'), graph: (id?: string) => buildGraph(traces, all[0].flow, id) };
  }

  it('lays one execution or all of them over the steps', async () => {
    const { all, graph } = await ran();
    assert.deepEqual(
      graph().nodes.map(({ name, stats }) => [name, stats.runs, stats.skips, stats.exits]),
      [
        ['load', 3, 0, 0],
        ['break_1', 3, 0, 1],
        ['bonus', 1, 1, 0],
        ['both', 2, 0, 0],
      ],
    );
    assert.deepEqual(
      graph(all[1].id).nodes.map(({ run: part }) => part.status),
      ['completed', 'exited', 'notReached', 'notReached'],
    );
  });

  it('remarks on warnings, child flows and a condition that threw, and shows map()', async () => {
    const folder = project({
      'main.js': `import { createFlow } from '@celom/prose';
        const audit = createFlow('audit').step('write', () => {}).build();
        const flow = createFlow('f')
          .step('log', async () => void (await audit.execute({}, {})))
          .transaction('save', () => {})
          .stepIf('bonus', (c) => c.input.user.isNew, () => {})
          .map(() => 1)
          .build();
        for (const input of [{ user: {} }, {}]) await flow.execute(input, {}, { errorHandling: { throwOnMissingDatabase: false } }).catch(() => {});`,
    });
    const { env, ended, traces } = consoleOn(folder);
    await run(['node', CLI, 'run', '--', 'node', 'main.js'], folder, env);
    const [, failed] = await ended(2, 'f');
    await traces.index.ready();
    const remarks = (id?: string) =>
      buildGraph(traces, 'f', id).nodes.map((node) => node.remarks.map(({ text }) => text));
    const always = [['runs audit'], [WARNING_TITLES['no-transaction']]];
    assert.deepEqual(remarks(), [...always, []]);
    assert.deepEqual(remarks(failed.id), [...always, ['its condition threw']]);
    assert.equal(buildGraph(traces, 'f', undefined).hasMap, true);
  });

  it('links reads to writers, with what ran filling in for what cannot be read', async () => {
    const { nodes } = (await ran()).graph();
    assert.deepEqual(nodes[3].reads, [
      { key: 'cart', steps: [0] },
      { key: 'total', steps: [0, 2] },
    ]);
    assert.deepEqual([nodes[0].mayWriteMore, nodes[2].writes], [true, [{ key: 'total', steps: [3] }]]);
  });

  it('exports Mermaid in which names are only text', async () => {
    const lines = (await ran())
      .graph()
      .mermaid.split('\n')
      .map((line) => line.trim());
    assert.deepEqual(lines.slice(0, 7), [
      'flowchart TD',
      'start(["f#34;#93; --#62; #60;b#62;"])',
      's0["load"]',
      'subgraph g1 ["guarded"]',
      's1if{"c.input.n #61;#61;#61; 1"}',
      's1([exit early])',
      'end',
    ]);
    assert.deepEqual(
      lines
        .filter((line) => line.includes('-->'))
        .join(', ')
        .replaceAll(' -->', ''),
      'start s0, s0 s1if, s1if|yes| s1, s1if|no| s2if, s2if|yes| s2, s2 s3, s2if|no| s3, s3 s3b0, s3 s3b1, s3b0 done, s3b1 done',
    );
  });

  it('words each outcome, and its state change, for the chosen execution', async () => {
    const { all, traces, file } = await ran();
    const outcomes = (id?: string) =>
      new Map(outcomesIn(traces, file, id).map((outcome) => [outcome.location.line, outcome]));
    assert.equal(outcomes().get(6).text, 'skipped');
    assert.equal(outcomes(all[0].id).get(6).detail, 'bonus completed in n0\n~ total  1 → 2');
    assert.equal(outcomes(all[0].id).get(7).detail, 'both completed in n0\n+ cart[0]  2  (in place)');
  });
});

describe('a marked line', () => {
  it('is followed through edits', () => {
    const after = ['x\na\nb\nc', 'a\n  b\r\nc', 'a\nb2\nc', 'a\nc', 'b\nc'];
    assert.deepEqual(
      after.map((text) => followLine('a\nb\nc', text, 2)),
      [3, 2, 2, undefined, 1],
    );
  });
});
