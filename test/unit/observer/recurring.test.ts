import assert from 'node:assert/strict';
import fc from 'fast-check';
import { writeHead, writeText } from '../../../observer/src/sinks/transport/line-bytes.js';
import { Encoder } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';

const priceList = () =>
  Array.from({ length: 100 }, (_, id) => ({ id, iban: `DE${id}`, at: new Date(id), tags: new Set([id]), hidden: {} }));

describe('a value that executions share', () => {
  const policy = policyFor({});
  const snapshot = (value, key = 'prices', by = policy) => new Encoder(by).snapshot(key, value);

  it('is copied no more once it has recurred', () => {
    const list = priceList();
    const [, second, third] = [snapshot(list), snapshot(list), snapshot(list)];
    assert.equal(third.tape, second.tape);
  });

  it('is recorded as a fresh copy would be, whatever has happened to it in between', () => {
    const changes = [
      () => {},
      (list, n) => list[n].id++,
      (list, n) => list[n].at.setTime(7),
      (list, n) => list[n].tags.add('new'),
      (list, n) => (list[n].password = 'p'),
      (list, n) => delete list[n].iban,
      (list, n) => Object.defineProperty(list[n], 'iban', { get: assert.fail, enumerable: true, configurable: true }),
      (list, n) => Object.defineProperty(list[n], 'iban', { value: n, enumerable: true, configurable: true }),
      (list, n) => Object.defineProperty(list[n].hidden, 'rate', { value: n, configurable: true }),
      (list, n) => Object.setPrototypeOf(list[n], class Live {}.prototype),
      (list) => list.reverse(),
      (list) => list.push(priceList()[0]),
    ];
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.constantFrom(...changes), fc.nat(90)), { minLength: 3 }), (steps) => {
        const list = priceList();
        for (const [change, n] of [[changes[0], 0], [changes[0], 0], ...steps]) {
          change(list, n);
          assert.equal(snapshot(list).json, snapshot([...list]).json);
        }
      }),
      { seed: 4, numRuns: 80 },
    );
  });

  it('is hidden under a secret key, and by keys that an earlier execution did not have', () => {
    const list = priceList();
    for (let turn = 0; turn < 3; turn++) snapshot(list);
    assert.equal(snapshot(list, 'secret').json, '{"$":"redacted"}');
    assert.doesNotMatch(snapshot(list, 'prices', policyFor({ redactKeys: ['iban'] })).json, /DE1/);
  });
});

describe("an event's line", () => {
  it('has the bytes of its number and its text', () => {
    const numbers = fc.oneof(
      fc.integer({ min: 1, max: 2 ** 40 }),
      fc.nat(12).chain((power) => fc.constantFrom(10 ** power, 10 ** (power + 1) - 1)),
    );
    fc.assert(
      fc.property(numbers, fc.string({ unit: 'grapheme', maxLength: 120 }), (seq, text) => {
        const buffer = Buffer.alloc(4000);
        const start = writeHead(buffer, 3, seq);
        assert.equal(buffer.toString('utf8', 3, start + writeText(buffer, text, start)), `{"seq":${seq},${text}`);
      }),
      { seed: 4, numRuns: 300 },
    );
  });
});
