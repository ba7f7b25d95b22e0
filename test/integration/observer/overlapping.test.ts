import assert from 'node:assert/strict';
import { createFlow, MemoryDurabilityStore } from '@celom/prose';
import { stateAfter } from '../../../extension/core/model/state.js';
import { consoleObserver } from '../../../observer/src/index.js';
import { captureWire } from '../../support/console.js';
import { overlapping } from '../../support/overlapping.js';
import { sleep } from '../../support/processes.js';

describe('one observer under load', () => {
  const wire = captureWire();

  for (const correlationId of [undefined, 'same']) {
    for (const isDurable of [false, true]) {
      it(`keeps 1,000 ${isDurable ? 'durable ' : ''}runs apart, with ${correlationId ? 'equal' : 'no'} correlation ids`, async () => {
        const observer = consoleObserver({ maxExecutions: 2000 });
        const input = {};
        const child = createFlow('child')
          .step('echo', async (ctx) => (await sleep(ctx.deps.n % 3), { n: ctx.deps.n }))
          .build();
        const flow = createFlow('race')
          .step('who', async ({ deps }) => (await sleep(deps.n % 7), { n: deps.n }))
          .step(
            'flaky',
            async ({ deps }) => {
              await sleep(deps.n % 5);
              if (deps.tries++ < deps.n % 4) throw new Error(`run ${deps.n}`);
            },
            { maxAttempts: 3, delayMs: 1 },
          )
          .breakIf(
            ({ deps }) => deps.n % 10 === 0,
            ({ deps }) => ({ left: deps.n }),
          )
          .step('nest', async ({ deps }) => ({ child: await child.execute(input, deps, { observer, correlationId }) }))
          .stepIf(
            'maybe',
            ({ deps }) => deps.n % 2 === 0,
            () => {},
          )
          .build();
        const store = new MemoryDurabilityStore();
        const slowStore = {
          load: (id) => store.load(id),
          save: async (checkpoint) => (await sleep(checkpoint.state.n % 3), store.save(checkpoint)),
        };
        await overlapping(1000, (n) =>
          flow.execute(
            input,
            { n, tries: 0 },
            { observer, correlationId, durability: isDurable ? { store: slowStore, runId: `run-${n}` } : undefined },
          ),
        );

        const runs = wire.executions().filter(({ flow: name }) => name === 'race');
        assert.equal(runs.length, 1000);
        for (const run of runs) {
          const { n } = run.attempts[0].value;
          const attempts = run.steps[1].attempts;
          assert.equal(run.status, n % 4 === 3 ? 'failed' : n % 10 === 0 ? 'exited' : 'completed');
          assert.deepEqual(
            attempts.map(({ retry }) => Boolean(retry)),
            [...Array(Math.min(n % 4, 2)).fill(true), false],
          );
          assert.ok(attempts.every(({ error }) => !error || error.message === `run ${n}`));
          if (run.status === 'failed') assert.equal(run.outcome.error.message, `run ${n}`);
          if (run.status === 'exited') assert.equal(run.outcome.value.left, n);
          if (run.status === 'completed') assert.deepEqual(stateAfter(run, Infinity), { n, child: { n } });
          assert.equal(run.uncertain, undefined);
        }
        for (const { events } of observer.events.listRecords())
          assert.equal(events.filter(({ type }) => type.startsWith('flow.')).length, 2);
      });
    }
  }
});
