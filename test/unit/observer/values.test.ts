import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { ObjectId } from 'bson';
import { Decimal } from 'decimal.js';
import fc from 'fast-check';
import { encode } from '../../../observer/src/values/encoder.js';
import { checkCaptureOptions, policyFor } from '../../../observer/src/values/policy.js';
import { decode } from '../../../observer/src/protocol/decode.js';
import { formatDuration, formatRate, preview } from '../../../observer/src/protocol/display.js';
import { capture, jsonOf, shown } from '../../support/values.js';

describe('captured values', () => {
  class Cart {
    items = [1];
  }
  class OrderId {
    #id = 'o-1';
    toString() {
      return this.#id;
    }
  }
  const cases: [unknown, string][] = [
    [10n ** 20n, '100000000000000000000n'],
    [new Date(0), '1970-01-01T00:00:00.000Z'],
    [new Date(NaN), 'Invalid Date'],
    [new Map([['a', 1]]), 'Map {"a": 1}'],
    [new Set([1, 2]), 'Set {1, 2}'],
    [[undefined, NaN, -0, -Infinity], '(4) [undefined, NaN, -0, -Infinity]'],
    [Buffer.from('hi'), 'Buffer <6869>'],
    [new Float32Array([1.5, 2]), 'Float32Array <1.5, 2>'],
    [new ArrayBuffer(2), 'ArrayBuffer <0000>'],
    [/a+/gi, '/a+/gi'],
    [new URL('https://example.com/a?b=1'), 'https://example.com/a?b=1'],
    [function charge() {}, 'ƒ charge()'],
    [Symbol('s'), 'Symbol(s)'],
    [new Cart(), 'Cart {items: [1]}'],
    [new Decimal('19.990'), 'Decimal(19.99)'],
    [new ObjectId('507f1f77bcf86cd799439011'), 'ObjectId(507f1f77bcf86cd799439011)'],
    [new OrderId(), 'OrderId(o-1)'],
    [Promise.resolve(), '[Promise, contents not visible]'],
    [Object.assign(Object.create(null), { a: 1 }), '{a: 1}'],
    [runInNewContext('({ a: new Map([[1, new Date(0)]]) })'), '{a: Map {1: 1970-01-01T00:00:00.000Z}}'],
    [new DOMException('stopped', 'AbortError'), 'AbortError: stopped'],
    ['tab\t"quote" \ud800 é', '"tab\\t\\"quote\\" \\ud800 é"'],
  ];
  for (const [value, text] of cases) it(`shows ${text}`, () => assert.equal(shown(value), text));

  it('keeps the cause, the inner errors and the own fields of an error', () => {
    const error = Object.assign(
      new AggregateError([new RangeError('inner')], 'outer', { cause: new TypeError('why') }),
      { code: 7 },
    );
    const { name, message, stack, cause, errors, code } = capture(error);
    assert.deepEqual(
      [name, message, cause.message, errors[0].name, code],
      ['AggregateError', 'outer', 'why', 'RangeError', 7],
    );
    assert.match(stack, /values\.test\.ts/);
  });

  it('tells a cycle from an object that appears twice', () => {
    const twice = { a: 1 };
    const loop: Record<string, unknown> = { left: twice, right: twice };
    loop.self = loop;
    assert.equal(shown(loop), '{left: {a: 1}, right: {a: 1}, self: [Circular]}');
  });

  it('treats __proto__ and look-alikes of the encoding as data', () => {
    const odd = JSON.parse(
      '{"__proto__":{"polluted":1},"$":"date","text":"x","$class":"A","$$":1,"$__proto__":2,"constructor":3}',
    );
    assert.equal(JSON.stringify(decode(capture(odd))), JSON.stringify(odd));
    assert.equal(({} as { polluted?: number }).polluted, undefined);
  });

  it('decodes any ordinary value to what it was', () => {
    const key = fc.constantFrom('a', 'b', '$', '$class', '$more', '__proto__', 'toString', '0', 'é"');
    const values = fc.anything({
      key,
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withUnicodeString: true,
    });
    fc.assert(
      fc.property(values, (value) =>
        assert.equal(inspect(decode(capture(value)), { depth: null }), inspect(value, { depth: null })),
      ),
      { seed: 1, numRuns: 500 },
    );
  });

  it('writes every number as JSON does', () => {
    const numbers = fc.oneof(
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.integer().map((n) => n / 100),
      fc.nat(2 ** 33),
      fc.nat(2000).map((n) => n / 1000),
    );
    fc.assert(
      fc.property(numbers, (number) => Object.is(number, -0) || jsonOf(number) === JSON.stringify(number)),
      { seed: 3, numRuns: 5000 },
    );
  });

  it('runs none of the getters, traps or overrides of the app', () => {
    let calls = 0;
    const get = () => calls++;
    const revoked = Proxy.revocable({}, {});
    revoked.revoke();
    const trapped = new Proxy({}, new Proxy({}, { get: () => (calls++, undefined) }));
    class Odd extends Map {
      override entries(): never {
        throw new Error(String(get()));
      }
      override get size() {
        return get();
      }
    }
    const value = {
      object: Object.defineProperty({ toJSON: get }, 'lazy', { get, enumerable: true }),
      array: Object.defineProperty([0], 0, { get }),
      error: Object.defineProperties(new Error(), { message: { get }, stack: { get } }),
      revoked: revoked.proxy,
      trapped,
      heir: Object.create(trapped),
      map: new Odd([[1, 2]]),
    };
    calls = 0;
    const captured = capture(value);
    assert.equal(calls, 0);
    assert.deepEqual([captured.object.lazy, captured.array[0], captured.error.message], Array(3).fill({ $: 'getter' }));
    assert.deepEqual(
      [preview(captured.revoked), preview(captured.map)],
      ['[Proxy, contents not visible]', 'Odd {1: 2}'],
    );
  });

  it('cuts what is huge, with a mark', () => {
    let list: object = {};
    for (let depth = 0; depth < 50_000; depth++) list = { next: list };
    assert.match(encode(list, policyFor({})), /^(\{"next":){32}\{"\$":"truncated"\}/);
    assert.equal(capture('x'.repeat(10e6)).more, 10e6 - 100_000);
    assert.deepEqual(capture(Array(1e6).fill(1)).at(-1), { $: 'truncated', more: 990_000 });
    assert.equal(capture(new Set(Array(20_000).keys())).more, 10_000);
    assert.equal(capture(Object.fromEntries(Array(10_005).fill(0).entries())).$more, 5);
    let doubling: object = {};
    for (let depth = 0; depth < 30; depth++) doubling = [doubling, doubling];
    assert.ok(encode(doubling, policyFor({})).length < 5e6);
  });

  it('shows a database client without its insides', () => {
    class Pool extends EventEmitter {
      host = 'db';
      sockets = [{ buffer: 'x'.repeat(1000) }];
    }
    const { $class, host, sockets } = capture(new Pool());
    assert.deepEqual([$class, host, sockets], ['Pool', 'db', { $: 'truncated' }]);
  });

  it('takes limits as options, and refuses senseless ones', () => {
    assert.equal(
      shown({ a: 'abcdef', b: [1, 2, 3] }, { limits: { maxStringLength: 3, maxItems: 2 } }),
      '{a: "abc"… 3 more, b: (3) [1, 2, … 1 more, not captured]}',
    );
    assert.throws(() => checkCaptureOptions({ limits: { maxDepth: 0 } }), /limits\.maxDepth must be/);
  });

  it('words durations and rates without misleading rounding', () => {
    assert.deepEqual([0, 0.004, 0.123, 84.2, 999.7, 1530, 59_990, 4e6].map(formatDuration), [
      '0 ms',
      '4 µs',
      '123 µs',
      '84.2 ms',
      '1 s',
      '1.53 s',
      '1 min 0 s',
      '1 h 6 min',
    ]);
    assert.deepEqual([0, 0.001, 0.05, 0.999, 1].map(formatRate), ['0%', '<1%', '5%', '>99%', '100%']);
  });
});
