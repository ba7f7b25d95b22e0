import assert from 'node:assert/strict';
import { join } from 'node:path';
import { describeFlow } from '../../../extension/cli/mcp/answers.js';
import { durationOf, statusWord } from '../../../extension/core/model/status.js';
import { flowReport } from '../../../extension/core/present/catalog.js';
import { buildGraph } from '../../../extension/core/present/graph.js';
import { lensesIn } from '../../../extension/core/present/lenses.js';
import { consoleOn, PROCESS } from '../../support/console.js';
import { project } from '../../support/files.js';
import { eventsOf } from '../../support/synthetic.js';

const SOURCE = `import { createFlow } from '@celom/prose';
  createFlow('order')
    .stepIf('gift', () => false, () => {})
    .parallel('both', 'shallow',
      function quick() {},
      function slow() {})
    .build();`;

const FAULT = { $error: true, name: 'Error', message: 'down' };

/** Events with their times in milliseconds. */
const execution = (id: string, events: [number, object][]) =>
  [[0, { type: 'flow.start', flow: 'order', ts: Date.now() }] as const, ...events].map(([ms, event]) => ({
    id,
    t: ms * 1000,
    ...event,
  }));

async function consoleWith(...executions: object[][]) {
  const folder = project({ 'main.js': SOURCE });
  const { live, traces } = consoleOn(folder);
  await traces.index.ready();
  const lines = executions.flat().map((event, index) => JSON.stringify({ seq: index + 1, ...event }));
  live.intake.receive(live.intake.open(PROCESS), lines.join('\n'));
  return {
    traces,
    report: () => flowReport(traces, 'order'),
    lenses: () => lensesIn(traces, join(folder, 'main.js')).map(({ title }) => title),
  };
}

const rerunOf = (of: string, [start, ...rest]: object[]) => [{ ...start, rerun: { of } }, ...rest];

describe('figures', () => {
  it('give each parallel handler its own time and failures, and call a skipped step skipped', async () => {
    const { lenses } = await consoleWith(
      execution('a', [
        [0, { type: 'step.skip', step: 'gift' }],
        [0, { type: 'step.start', step: 'both' }],
        [0, { type: 'branch.start', call: 0, branch: 0 }],
        [0, { type: 'branch.start', call: 0, branch: 1 }],
        [2, { type: 'branch.end', call: 0, branch: 0 }],
        [90, { type: 'branch.end', call: 0, branch: 1, error: FAULT }],
        [90, { type: 'step.error', step: 'both', error: FAULT }],
        [90, { type: 'flow.end', status: 'failed', error: FAULT }],
      ]),
    );
    assert.deepEqual(lenses(), [
      '1 run · p95 90 ms · 100% failed',
      'gift · always skipped',
      'both › quick · 1 run · p95 2 ms',
      'both › slow · 1 run · p95 90 ms · 100% failed',
    ]);
  });

  it('are not lent to a handler whose branch was not seen', async () => {
    const { lenses } = await consoleWith(eventsOf('a', { steps: { both: {} }, error: ['Error', 'down'] }));
    assert.deepEqual(lenses().slice(2), ['both › quick', 'both › slow']);
  });

  it('have no time for what was interrupted or rejected', async () => {
    const { traces, report, lenses } = await consoleWith(
      execution('hung', [[0, { type: 'step.start', step: 'gift' }]]),
      eventsOf('refused', { steps: { gift: {} }, error: ['ValidationError', 'no'] }),
    );
    traces.store.cutOff();
    const { flow, steps, latest, plotted } = report();
    assert.deepEqual([flow.p50, flow.p95, steps[0].p50, flow.ended], [undefined, undefined, undefined, 0]);
    assert.deepEqual(
      latest.map((brief) => [statusWord(brief), durationOf(brief)]),
      [
        ['rejected', 1],
        ['interrupted', undefined],
      ],
    );
    assert.deepEqual([plotted.map(({ id }) => id), lenses()[0]], [['refused'], '2 runs · 1 rejected']);
    assert.equal(buildGraph(traces, 'order', 'hung').nodes[0].run.duration, undefined);
    assert.equal(describeFlow(traces, 'order').at(-1), '1 rejection at gift: ValidationError: no (newest: refused)');
  });

  it('leave reruns out, though they are listed', async () => {
    const { traces, report } = await consoleWith(
      eventsOf('real', { ms: 5 }),
      rerunOf('real', eventsOf('again', { ms: 60_000, error: ['Error', 'down'] })),
    );
    const { flow, failures, plotted, latest } = report();
    assert.deepEqual(
      [
        flow.runs,
        flow.p95,
        flow.errorRate,
        failures,
        plotted.map(({ id }) => id),
        latest.map(({ isRerun }) => isRerun),
      ],
      [1, 5, 0, [], ['real'], [true, undefined]],
    );
    assert.equal(describeFlow(traces, 'order').at(-1), 'These figures leave out 1 rerun.');
  });

  it('do not call a flow that was only rerun never run', async () => {
    const { lenses } = await consoleWith(rerunOf('evicted', eventsOf('again', {})));
    assert.equal(lenses()[0], 'run only by reruns');
  });
});
