import assert from 'node:assert/strict';
import { flowReport } from '../../../extension/core/present/catalog.js';
import { compareExecutions } from '../../../extension/core/present/compare.js';
import { standingFailure } from '../../../extension/core/present/failure-mark.js';
import { fenced, promptFor } from '../../../extension/core/present/prompt.js';
import { buildTrace } from '../../../extension/core/present/trace.js';
import { valueHistory } from '../../../extension/core/present/writers.js';
import { consoleOn } from '../../support/console.js';
import { copyOfShop, SAMPLE, tempFolder } from '../../support/files.js';
import { feed, many } from '../../support/synthetic.js';
import { opened } from '../../support/trace-files.js';

describe('explaining an execution', () => {
  it('lists each step that wrote a path', async () => {
    const { traces, idOf } = await opened(SAMPLE, copyOfShop());
    const { writers: writes } = valueHistory(traces, idOf('order-1042'), 'state.cart.items[2].qty');
    assert.deepEqual(
      writes.map(({ authors, before, after, inPlace }) => [
        authors.map(({ name }) => name).join(),
        before,
        after,
        inPlace,
      ]),
      [
        ['buildCart', undefined, 1, false],
        ['applyCoupon', 1, 3, true],
      ],
    );
    assert.match((await traces.locator.locate({ row: writes[1].authors[0].row })).label, /apply-coupon\.ts:7$/);
  });

  it('compares a failure with the most similar success, and finds the first difference', async () => {
    const { traces, idOf } = await opened(SAMPLE, copyOfShop());
    const { a, input, steps, verdict } = compareExecutions(traces, idOf('order-1042'), undefined);
    assert.deepEqual(
      [a.callerId, input.changes.map(({ path }) => path)],
      ['order-1041', ['input.orderId', 'input.customerId', 'input.coupon']],
    );
    assert.equal(
      verdict.text,
      'The inputs differ, and so do the paths, at applyCoupon (skipped in A, completed in B).',
    );
    assert.deepEqual(
      steps[verdict.step].changes.map(({ path, before, after }) => [path, before, after]),
      [
        ['cart.items[2].qty', 1, 3],
        ['bagsToShip', undefined, 3],
      ],
    );
  });

  it('lines up steps that only one of two executions has', () => {
    const { live, traces } = consoleOn(tempFolder());
    feed(live, { a: { steps: { x: {}, z: { n: 1 } } }, b: { steps: { x: {}, y: {}, z: { n: 2 } } } });
    const { steps, verdict } = compareExecutions(traces, 'b', 'a');
    assert.deepEqual(
      steps.map((step) => [step.name, Boolean(step.a), step.changes.length]),
      [
        ['x', true, 0],
        ['y', false, 0],
        ['z', true, 1],
      ],
    );
    assert.equal(verdict.step, 1);
  });

  it('counts tests and rejected input apart from faults, and groups failures by cause', () => {
    const { live, traces } = consoleOn(tempFolder());
    const declined = (ts: number) => ({ ts, error: ['GatewayError', `card ${ts} declined`] });
    feed(live, {
      a: declined(1),
      b: declined(2),
      c: { ts: 3 },
      d: { ts: 4 },
      r: { ts: 5, error: ['ValidationError', 'bad'] },
    });
    feed(live, { t: declined(6) }, { instance: 'tests', testRunner: 'jest' });
    const { flow, failures } = flowReport(traces, 'order');
    assert.deepEqual([flow.runs, flow.errorRate, flow.rejections, flow.testRuns], [5, 0.5, 1, 1]);
    assert.deepEqual(
      failures.map(({ count, firstSeen, lastSeen, isRejection }) => [count, firstSeen, lastSeen, isRejection]),
      [
        [2, 1, 2, false],
        [1, 5, 5, true],
      ],
    );
    assert.equal(failures[0].cause, 'GatewayError: card … declined');
    const mark = () => standingFailure(traces.directory.counted(traces.directory.get('order')))?.id;
    assert.equal(mark(), undefined);
    traces.directory.countsTests = true;
    traces.touch(undefined);
    assert.equal(mark(), 't');
  });

  it('keeps the figures of a long history true as old executions end or go', () => {
    const { live, traces } = consoleOn(tempFolder());
    feed(
      live,
      many(3500, (n) => ({ isRunning: n === 5, error: n % 100 ? undefined : ['Error', `no ${n}`] })),
    );
    const figures = () => {
      const { flow, steps, failures } = flowReport(traces, 'order');
      return [flow.runs, flow.failures, steps[0].runs, failures[0].count];
    };
    assert.deepEqual(figures(), [3500, 35, 3500, 35]);
    live.intake.accept(live.intake.find('test'), { id: 'e5', t: 9000, type: 'flow.end', status: 'failed' });
    assert.deepEqual(figures(), [3500, 36, 3500, 35]);
    traces.store.remove(({ summary }) => summary.id === 'e100');
    assert.deepEqual(figures(), [3499, 35, 3499, 34]);
  });

  it('puts executions of two processes that share a correlation id on one timeline', () => {
    const { live, traces } = consoleOn(tempFolder());
    feed(live, { a: { callerId: 'req', ts: 1000 }, other: {} });
    feed(live, { b: { flow: 'ship', callerId: 'req', ts: 1040 } }, { instance: 'two', name: 'worker', pid: 7 });
    const roots = buildTrace(traces, 'a', true).rows.filter(({ depth }) => !depth);
    assert.deepEqual(
      roots.map(({ name, bars, notes }) => [name, bars[0].start, notes[0].text]),
      [
        ['order', 0, 'test, pid 1'],
        ['ship', 40, 'worker, pid 7'],
      ],
    );
  });

  it('tells a failure in Markdown that stands on its own', async () => {
    const { traces, idOf } = await opened(SAMPLE, copyOfShop());
    const prompt = await promptFor(traces, idOf('order-1042'));
    for (const part of [
      'attempt 2: GatewayError: card declined',
      'applyCoupon  src/flows/process-order/steps/apply-coupon.ts:7  if ctx.input.coupon !== undefined',
      '"cardNumber": "[REDACTED]"',
      '~ cart.items[2].qty  1 → 3  (in place)',
      '// src/flows/process-order/steps/charge-payment.ts:6\nexport async function chargePayment',
      'beans.qty *= 3',
      'applyCoupon (skipped in A, completed in B)',
    ])
      assert.ok(prompt.includes(part), `${part} in ${prompt}`);
    assert.equal(fenced('a\n```\n# b'), '````text\na\n```\n# b\n````');
  });
});
