import assert from 'node:assert/strict';
import { Console } from 'node:console';
import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import mongoose from 'mongoose';
import { z } from 'zod';
import { comparisonLines } from '../../../extension/core/present/compare-text.js';
import { traceJson } from '../../../extension/core/present/json.js';
import { promptFor } from '../../../extension/core/present/prompt.js';
import { asking, changesOf, fail, namesOf } from '../../support/asking.js';
import { proseWithConsole } from '../../support/attached.js';
import { feed, many } from '../../support/synthetic.js';

describe('the answers about an attached flow', () => {
  const subject = proseWithConsole();
  const { flow, run, row, trace, compare, writers, traces } = asking(subject);

  const quote = () =>
    flow()
      .step('load', () => ({ cart: { total: 100 } }))
      .breakIf(({ deps }) => Boolean(deps.cached))
      .stepIf(
        'guard',
        ({ deps }) => !deps.breaks || fail('condition broke'),
        () => ({}),
      )
      .step('charge', ({ state, deps }) => {
        state.cart.total *= deps.rate ?? 1;
        if (deps.rate) fail('too much');
      });

  it('compare what a failing step changed first', async () => {
    await run('a', quote());
    await run('b', quote(), {}, { rate: 100 });
    assert.deepEqual(comparisonLines(compare('b')).slice(2), [
      'First difference: the path, at charge (completed in A, failed in B).',
      'input: the same',
      'charge: A completed; B failed',
      '  cart.total: A 100, B 10000',
      'outcome: A {cart: {total: 100}}; B Error: too much',
    ]);
  });

  it('compare a condition that threw with a run that got that far', async () => {
    await run('whole', quote(), { other: 1 });
    await run('exited', quote(), {}, { cached: true });
    await run('b', quote(), {}, { breaks: true });
    const { a, steps } = compare('b');
    assert.deepEqual([a.callerId, steps[2].b.error], ['whole', 'Error: condition broke']);
  });

  it('do not call hidden values the same', async () => {
    for (const password of ['right', 'wrong']) await run(password, quote(), { password });
    const { verdict, input } = compare('wrong', 'right');
    assert.deepEqual(
      [verdict.kind, verdict.text, input.text],
      [
        'undecided',
        'No difference was seen. A hidden value may differ: input.password cannot be compared.',
        'input.password cannot be compared; the rest is the same',
      ],
    );
  });

  it('compare child flows, show where long texts differ, and leave out stacks and unread bodies', async () => {
    const child = flow('pay')
      .step('charge', ({ deps }) => ({ note: deps.note }))
      .build();
    const order = (make) => flow().step('call', async ({ deps }) => (await child.execute({}, deps), { kept: make() }));
    for (const note of ['a', 'b'])
      await run(
        note,
        order(() => 1),
        {},
        { note },
      );
    assert.deepEqual(comparisonLines(compare('b', 'a')).slice(2), [
      'First difference: the child flow pay, in call.',
      'input: the same',
      'call',
      '  Child flow pay: First difference: the state after charge.',
    ]);
    const linesFor = async (first, second) => {
      await run('a', order(first));
      await run('b', order(second));
      return comparisonLines(compare('b', 'a')).join('\n');
    };
    const long = (end: string) => () => 'x'.repeat(200) + end;
    assert.match(await linesFor(long('1'), long('2')), /kept: A "…x+1", B "…x+2"/);
    assert.match(
      await linesFor(
        () => new Error('x'),
        () => new Error('x'),
      ),
      /They have the same/,
    );
    assert.match(
      await linesFor(
        () => new Blob(['a']),
        () => new Blob(['b']),
      ),
      /state\.kept cannot be compared/,
    );
  });

  it('call an object with no prototype the same as its plain copy', async () => {
    await run('a', quote(), { params: Object.assign(Object.create(Object.create(null)), { id: 1, page: 2 }) });
    await run('b', quote(), { params: { page: 2, id: 1 } });
    assert.equal(compare('b', 'a').verdict.kind, 'same');
  });

  it('compare with the run that had the very same input, however long ago', () => {
    const { live } = subject.view;
    feed(
      live,
      many(500, (n) => ({ input: { customer: n } })),
    );
    feed(live, { b: { input: { customer: 3 }, error: ['Error', 'no'] } });
    assert.equal(compare('b').a.callerId, 'e3');
  });

  it('list the change of a failed attempt with its attempt, and a condition’s on its own step', async () => {
    let attempts = 0;
    const debit = flow()
      .step('open', () => ({ account: { balance: 100 } }))
      .stepIf(
        'debit',
        ({ state }) => (state.account.isChecked = true),
        ({ state }) => void (attempts++ || ((state.account.balance = 90), fail('lost'))),
      )
      .withRetry({ maxAttempts: 2, delayMs: 0 });
    await run('a', debit);
    assert.deepEqual([row('a', 0), row('a', 1), row('a', 1, 1)].map(changesOf), [
      ['+ account  {balance: 100}'],
      [
        '+ account.isChecked  true  (in place, by its condition)',
        '~ account.balance  100 → 90  (in place, by attempt 1)',
      ],
      [],
    ]);
  });

  it('name both candidates for a late write, and only the step once the late attempt has ended', async () => {
    let goOn;
    const debit = flow()
      .step('open', () => ({ account: { balance: 100 } }))
      .step('debit', async ({ state }) => {
        if (goOn) return;
        await new Promise((resolve) => (goOn = resolve));
        state.account.balance -= 10;
      })
      .withRetry({ maxAttempts: 2, delayMs: 0, stepTimeout: 1 })
      .step('sendMail', () => (goOn(), sleep(2)))
      .step('fee', ({ state }) => void (state.account.balance -= 1));
    await run('a', debit);
    assert.deepEqual(namesOf(writers('a', 'state.account.balance')), [
      'open',
      'sendMail | attempt 1 of debit (still running)',
      'fee',
    ]);
  });

  it('follow the item that stood at a path then, and give scripts a move as a removal and an addition', async () => {
    const cart = flow()
      .step('seed', () => ({ items: ['a', 'b', 'c'].map((id) => ({ id, qty: 1 })) }))
      .step('edit', ({ state }) => void (state.items[0].qty = 2))
      .step('rotate', ({ state: { items } }) => ({ items: [items[1], items[2], items[0]] }));
    await run('a', cart);
    assert.deepEqual(namesOf(writers('a', 'state.items[0].qty')), ['seed']);
    assert.deepEqual(namesOf(writers('a', 'state.items[0].qty', 1)), ['seed', 'edit']);
    assert.deepEqual(changesOf(row('a', 2)), ['↷ items[2]  moved from items[0]']);
    const { steps } = JSON.parse(JSON.stringify(await traceJson(traces(), trace('a'))));
    assert.deepEqual(steps[2].changes, [
      { path: 'items[0]', kind: 'removed', before: { id: 'a', qty: 2 }, movedTo: 'items[2]' },
      { path: 'items[2]', kind: 'added', after: { id: 'a', qty: 2 }, movedFrom: 'items[0]' },
    ]);
  });

  it('follow a value through the map() of a child flow, and no value that is equal only by chance', async () => {
    const child = flow('pricing')
      .step('base', () => ({ price: { net: 100 }, isTaxed: true }))
      .step('discount', ({ state }) => void (state.price.net = 90))
      .map((_, { price, isTaxed }) => ({ amount: price.net, isTaxed }))
      .build();
    await run(
      'a',
      flow().step('price', async () => ({ total: (await child.execute({}, {})).amount, isPaid: true })),
    );
    const [{ origin }] = writers('a', 'state.total');
    assert.deepEqual(
      [origin.flow, origin.path, namesOf(origin.writers)],
      ['pricing', 'output.amount', ['base', 'discount']],
    );
    assert.equal(writers('a', 'state.isPaid')[0].origin, undefined);
  });

  it('give a result that only Prose may read to the step that returned it', async () => {
    const lazy = flow()
      .step('load', () => Object.defineProperty({}, 'total', { get: () => 5, enumerable: true }))
      .step('next', () => {});
    await run('a', lazy);
    assert.deepEqual([writers('a', 'state.total').at(-1).authors[0].name, changesOf(row('a', 1))], ['load', []]);
  });

  it('tell of a child’s error that was caught, and of the changes to a list by its length', async () => {
    const child = flow('child')
      .step('try', () => fail('tolerated'))
      .build();
    const parent = flow().step(
      'call',
      async ({ input }) => void (input.items.pop(), await child.execute({}, {}).catch(() => {})),
    );
    await run('a', parent, { items: [1, 2] });
    assert.match(await promptFor(traces(), subject.idOf('a')), /✕ try .*failed\n +Error: tolerated\n/);
    assert.deepEqual(namesOf(writers('a', 'input.items.length')), ['call']);
  });

  it('put a timeout of the flow on the step that it stopped', async () => {
    const slow = flow()
      .step('charge', () => new Promise(() => {}))
      .withRetry({ maxAttempts: 3, delayMs: 500 });
    await run('a', slow, {}, {}, { timeout: 5 });
    assert.match(trace('a').brief.failure, /^charge · TimeoutError/);
  });

  it('keep a job that a step only scheduled apart from that step', async () => {
    let next;
    const poll = flow().step('work', ({ input }) => {
      if (input.isFirst) next = nextTurn().then(() => run('second', poll));
    });
    await run('first', poll, { isFirst: true });
    await next;
    assert.deepEqual([trace('second').parent, trace('first').rows.length], [undefined, 2]);
  });

  it('tell refused input from a fault by the step and the error', async () => {
    const { ValidationError } = subject.prose;
    const Order = new mongoose.Mongoose().model('Order', new mongoose.Schema({ qty: { type: Number, min: 1 } }));
    const throwers = {
      zod: () => z.number().parse('x'),
      mongoose: () => new Order({ qty: 0 }).validate(),
      prose: () => Promise.reject(ValidationError.single('qty', 'is missing')),
      bug: () => fail('bug'),
    };
    const rejected = [];
    for (const kind of ['validate', 'step']) {
      for (const [name, thrower] of Object.entries(throwers)) {
        await run(`${name} in ${kind}`, flow()[kind]('check', thrower));
        if (trace(`${name} in ${kind}`).brief.isRejected) rejected.push(`${name} in ${kind}`);
      }
    }
    assert.deepEqual(rejected, ['zod in validate', 'prose in validate', 'prose in step']);
    assert.deepEqual(row('prose in step', 0).error.issues, [{ field: 'qty', message: 'is missing', value: undefined }]);
  });

  it('warn of ignored input only if it differs in what a checkpoint keeps', async () => {
    const store = new subject.prose.MemoryDurabilityStore();
    const resumed = (name: string, input: object) =>
      run(
        name,
        flow().step('a', () => fail('again')),
        input,
        {},
        { durability: { store, runId: 'r' } },
      );
    await resumed('first', { id: 1 });
    await resumed('alike', { id: 1, coupon: undefined });
    await resumed('other', { id: 2 });
    assert.deepEqual([row('alike').extras.length, row('other').extras.length], [0, 1]);
  });

  it('give an agent the output, the events, the late results and the log lines', async () => {
    let attempts = 0;
    const busy = flow()
      .step('charge', () => (console.debug('charging %d', 5), attempts++ ? {} : sleep(20, { chargeId: 'ch_1' })))
      .withRetry({ maxAttempts: 2, delayMs: 0, stepTimeout: 1 })
      .event('orders', () => [{ eventType: 'a' }, { eventType: 'b' }])
      .map(() => null);
    const { console: original } = globalThis;
    globalThis.console = new Console(new PassThrough());
    await run('order-7', busy, {}, { eventPublisher: { publish: () => sleep(20) } });
    globalThis.console = original;
    const prompt = await promptFor(traces(), subject.idOf('order-7'));
    for (const part of [
      /## The output\n\n```json\nnull\n/,
      /charge, attempt 1\n {2}Late result, .*: \{"chargeId":"ch_1"\}/,
      /Published to orders: \{"eventType":"b","correlationId":"order-7"\}/,
      /charge, attempt 2\n {2}debug: charging 5/,
    ])
      assert.match(prompt, part);
  });
});
