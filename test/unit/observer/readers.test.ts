import assert from 'node:assert/strict';
import { createSecretKey } from 'node:crypto';
import { inspect } from 'node:util';
import { Temporal } from '@js-temporal/polyfill';
import dayjs from 'dayjs';
import utc from 'dayjs/plugin/utc.js';
import { createDraft, finishDraft } from 'immer';
import { DateTime, Duration } from 'luxon';
import { configure, makeAutoObservable, observable } from 'mobx';
import moment from 'moment';
import { reportError } from '../../../extension/core/model/errors.js';
import { unseenPaths } from '../../../extension/core/model/unseen.js';
import { clip, errorText } from '../../../observer/src/protocol/display.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { StateTracker } from '../../../observer/src/values/state-tracker.js';
import { capture, shown } from '../../support/values.js';

dayjs.extend(utc);
configure({ enforceActions: 'never' });

const TIME = '2026-01-31T12:00:00.001Z';

class Money {
  #cents = 5;
  add(cents: number) {
    this.#cents += cents;
  }
  toJSON() {
    return { cents: this.#cents };
  }
}

/** Mongoose's shape. The real one is in the tests on real libraries. */
class Order {
  $__ = { dirty: {} };
  _doc = { status: 'new', items: new Proxy([{ qty: 1 }], {}) };
}

describe('an object of a known class', () => {
  class Cart {
    qty = 1;
    constructor() {
      makeAutoObservable(this);
    }
    get total() {
      return assert.fail('computed');
    }
  }
  const form = new FormData();
  form.set('sku', 'bean-7');
  const cases: [unknown, string][] = [
    [new Response(null, { status: 502 }), 'Response {status: 502, headers: Headers {}}'],
    [
      new Request('https://shop.test/pay', { method: 'POST' }),
      'Request {method: "POST", url: "https://shop.test/pay", headers: Headers {}}',
    ],
    [form, 'FormData {"sku": "bean-7"}'],
    [new File(['abc'], 'a.txt'), 'File {name: "a.txt", size: 3}'],
    [new AbortController(), 'AbortController {signal: AbortSignal {aborted: false}}'],
    [dayjs(TIME), `Dayjs ${TIME}`],
    [dayjs(TIME).utcOffset(90), 'Dayjs 2026-01-31T13:30:00.001+01:30'],
    [moment(TIME), `Moment ${TIME}`],
    [moment(TIME).utcOffset(-300), 'Moment 2026-01-31T07:00:00.001-05:00'],
    [DateTime.fromISO(TIME, { zone: 'UTC+2' }), 'DateTime 2026-01-31T14:00:00.001+02:00'],
    [DateTime.fromISO('never'), 'DateTime Invalid Date'],
    [Duration.fromObject({ hours: 2 }), 'Duration {hours: 2}'],
    [Temporal.Instant.from(TIME), `Temporal.Instant(${TIME})`],
    [new Order(), 'Order {status: "new", items: [{qty: 1}]}'],
    [observable({ items: [1], byId: new Map([[1, 2]]) }), '{items: [1], byId: ObservableMap {1: 2}}'],
    [new Cart(), 'Cart {qty: 1}'],
    [createDraft({ items: [1] }), '{items: [1]}'],
    [createDraft([{ qty: 1 }]), '[{qty: 1}]'],
    [{ [Symbol.for('gt')]: 5 }, '{[Symbol(gt)]: 5}'],
  ];
  for (const [value, text] of cases) it(`is shown as ${text}`, () => assert.equal(shown(value), text));

  it('shows a change in place', () => {
    const changes = [
      [new Order(), (order) => (order._doc.items[0].qty = 9), /"qty":9/],
      [new Order(), (order) => order._doc.items.push(7), /\},7\]/],
      [moment(TIME), (time) => time.add(1, 'ms'), /00\.002Z/],
      [observable({ cart: { qty: 1 } }), (store) => store.cart.qty++, /"qty":2/],
      [createDraft({ cart: { qty: 1 } }), (draft) => draft.cart.qty++, /"qty":2/],
      [new Money(), (money) => money.add(1), /"cents":6/],
    ] as const;
    for (const [value, change, expected] of changes) {
      const tracker = new StateTracker(policyFor({}));
      tracker.compare({ value }, true);
      assert.equal(tracker.compare({ value }, true), undefined);
      change(value);
      assert.match(tracker.compare({ value }, true).set.encodedJson, expected);
    }
  });

  it('leaves a body unread', async () => {
    const response = new Response('kept');
    capture(response);
    assert.equal(await response.text(), 'kept');
  });
});

describe('an object whose contents cannot be seen', () => {
  class Vault {
    #content = 1;
    open() {
      return this.#content;
    }
  }
  class Account extends Vault {
    owner = 'ann';
  }

  it('says so, and is never {}', () => {
    const finished = createDraft({});
    finishDraft(finished);
    const state = {
      vault: new Vault(),
      account: new Account(),
      remote: new Proxy({}, { get: () => assert.fail('trap') }),
      list: new Proxy([1], { getOwnPropertyDescriptor: () => assert.fail('trap') }),
      finished,
      cursor: [1].values(),
      key: createSecretKey(Buffer.from('hush')),
      plain: { empty: {} },
    };
    assert.deepEqual(unseenPaths(capture(state)), Object.keys(state).slice(0, -1));
    assert.equal(shown(state.vault), '[Vault, contents not visible]');
    assert.equal(shown(state.account), 'Account {owner: "ann", [Private fields, contents not visible]}');
  });

  it('shows fields that are not enumerable, if it has no others', () => {
    assert.deepEqual(capture(Object.defineProperty({}, 'id', { value: 5 })), { id: 5 });
  });

  it('is asked for its toJSON or its inspection, unless that is switched off', () => {
    class Point extends Vault {
      [inspect.custom]() {
        return 'Point(1, 2)';
      }
    }
    assert.deepEqual([shown(new Money()), shown(new Point())], ['Money {cents: 5}', 'Point(1, 2)']);
    assert.equal(shown(new Money(), { callMethods: false }), '[Money, contents not visible]');
  });

  it('may answer with anything, and the answer is redacted', () => {
    const answering = (toJSON: () => unknown) => Object.create(Object.assign(new Vault(), { toJSON }));
    const unanswered = [
      () => assert.fail('throws'),
      () => Promise.reject(new Error('rejects')),
      () => ({}),
      function () {
        return this;
      },
    ];
    for (const toJSON of unanswered) assert.equal(shown(answering(toJSON)), '[Vault, contents not visible]');
    assert.equal(shown(answering(() => ({ password: 'hush' }))), 'Vault {password: [REDACTED]}');
    class ApiKey extends Money {}
    assert.equal(shown(new ApiKey()), '[REDACTED]');
  });

  it("is read by the app's own reader", () => {
    const readers = [{ class: Vault, read: (vault: Vault) => ({ content: vault.open(), token: 'hush' }) }];
    assert.equal(shown(new Account(), { readers }), 'Account {content: 1, token: [REDACTED]}');
    assert.equal(
      shown(new Account(), { readers: [{ class: Account, read: () => assert.fail() }] }),
      '[Account, contents not visible]',
    );
  });
});

describe('an error', () => {
  const withHidden = (error: Error, fields: object) =>
    Object.defineProperties(error, Object.fromEntries(Object.entries(fields).map(([key, value]) => [key, { value }])));
  const causesOf = (error: Error) => reportError(capture(error)).causes.map(({ message }) => message);

  it('gives its real causes, wherever they are kept', () => {
    const suppressed = {
      name: 'SuppressedError',
      error: new Error('unlock failed'),
      suppressed: new Error('declined'),
    };
    assert.deepEqual(causesOf(withHidden(new Error('disposal'), suppressed)), ['declined', 'unlock failed']);
    assert.deepEqual(causesOf(new AggregateError([new Error('east is down'), 'west said no'])), [
      'east is down',
      '"west said no"',
    ]);
    assert.deepEqual(causesOf(Object.assign(new Error('wrapped'), { originalError: new Error('root') })), ['root']);
    assert.deepEqual(
      causesOf(Object.assign(new Error('refused'), { error: { code: 7 }, errors: [{ path: 'qty' }] })),
      [],
    );
  });

  it('gives what the other side said', () => {
    const explained = (fields: object) =>
      reportError(capture(Object.assign(new Error('refused'), fields))).explanations;
    assert.deepEqual(explained({ response: { status: 422, data: { why: 'too much' } } }), [
      { label: 'Response', text: '{"why":"too much"}' },
    ]);
    assert.deepEqual(explained({ detail: 'Key (id)=(1) exists.', hint: undefined }), [
      { label: 'Detail', text: 'Key (id)=(1) exists.' },
    ]);
  });

  it('gives a response that is not enumerable, and no empty cause', () => {
    const error = Object.defineProperty(new Error('422', { cause: {} }), 'response', { value: { body: 'no stock' } });
    const { explanations, causes } = reportError(capture(error));
    assert.deepEqual([explanations, causes], [[{ label: 'Response', text: 'no stock' }], []]);
  });

  it('has a name when its class has none', () => {
    const Nameless = [class extends RangeError {}][0];
    assert.equal(errorText(capture(new Nameless('too far'))), 'RangeError: too far');
    assert.equal(errorText({ $error: true, $class: '', name: 'Error', message: 'refused' }), 'Error: refused');
  });
});

describe('a cut in a text', () => {
  it('divides no character', () => {
    for (const character of ['😀', 'e\u0301', '👩\u200d👩\u200d👧', '👍🏽']) {
      for (let most = 3; most < 2 + character.length; most++) {
        const { text, more } = capture(`ab${character}cd`, { limits: { maxStringLength: most } });
        assert.deepEqual([text, more, clip(`ab${character}cd`, most + 1)], ['ab', character.length + 2, 'ab…']);
      }
    }
  });
});
