import assert from 'node:assert/strict';
import fc from 'fast-check';
import { diffValues } from '../../../extension/core/model/diff.js';
import { framesOf } from '../../../extension/core/model/frames.js';
import { preview } from '../../../observer/src/protocol/display.js';
import { encode } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { applyChanges } from '../../support/oracle/apply.js';

const capture = (value: unknown) => JSON.parse(encode(value, policyFor({})));
const diff = (before: unknown, after: unknown) =>
  diffValues(capture(before), capture(after)).map(
    ({ kind, path, before: was, after: now }) =>
      `${kind} ${path} ${[was, now]
        .filter((side) => side !== undefined)
        .map((side) => preview(side))
        .join(' → ')}`,
  );

describe('the deep difference', () => {
  const item = (sku: string, qty = 1) => ({ sku, qty });

  it('names the path of a change', () => {
    assert.deepEqual(
      diff(
        { cart: { items: [item('a'), item('b')] }, gone: 1 },
        { cart: { items: [item('a'), item('b', 3)] }, 'odd key': null },
      ),
      ['changed cart.items[1].qty 1 → 3', 'removed gone 1', 'added ["odd key"] null'],
    );
  });

  it('lines up an insertion, also beside a change', () => {
    assert.deepEqual(diff(['b', 'c'], ['a', 'b', 'd', 'e']), [
      'added [0] "a"',
      'removed [1] "c"',
      'added [2] "d"',
      'added [3] "e"',
    ]);
    assert.deepEqual(diff(['taken', 'free', 'free'], ['free', 'free', 'taken']), [
      'changed [0] "taken" → "free"',
      'changed [2] "free" → "taken"',
    ]);
    assert.deepEqual(diff([1, 2], [2, 3]), ['changed [0] 1 → 2', 'changed [1] 2 → 3']);
    assert.deepEqual(diff([item('a'), item('b')], [item('new'), item('a', 2), item('b')]), [
      'added [0] {sku: "new", qty: 1}',
      'changed [1].qty 1 → 2',
    ]);
    assert.deepEqual(diff([item('a')], [item('z')]), [
      'removed [0] {sku: "a", qty: 1}',
      'added [0] {sku: "z", qty: 1}',
    ]);
    assert.deepEqual(diff([{ n: 1 }], [{ n: 2 }]), ['changed [0].n 1 → 2']);
  });

  it('looks into Maps, Sets and Dates, and tells undefined from absent', () => {
    assert.deepEqual(
      diff(
        { m: new Map([['a', 1]]), s: new Set([1]), d: new Date(0) },
        { m: new Map([['a', 2]]), s: new Set([2]), d: new Date(1), u: undefined },
      ),
      [
        'changed m.get("a") 1 → 2',
        'removed s[0] 1',
        'added s[0] 2',
        'changed d 1970-01-01T00:00:00.000Z → 1970-01-01T00:00:00.001Z',
        'added u undefined',
      ],
    );
  });

  it('finds one change for one insertion into any array, and none for a copy', () => {
    const property = fc.property(fc.array(fc.jsonValue({ maxDepth: 2 }), { maxLength: 12 }), fc.nat(), (items, at) => {
      assert.deepEqual(diff(items, structuredClone(items)), []);
      const index = at % (items.length + 1);
      assert.deepEqual(diff(items, items.toSpliced(index, 0, 'inserted')), [`added [${index}] "inserted"`]);
    });
    fc.assert(property, { seed: 3, numRuns: 200 });
  });

  it('follows an item with no id through an insertion and an edit, and does not take another for it', () => {
    const line = (name: string, qty = 1) => ({ name, qty, unit: 'box' });
    const outline = (before, after) => diff(before, after).map((change) => change.replace(/ \{.*/, ''));
    assert.deepEqual(outline([line('tea')], [line('gift'), line('tea', 2)]), ['added [0]', 'changed [1].qty 1 → 2']);
    assert.deepEqual(outline([line('tea', 7)], [line('gift', 2)]), ['removed [0]', 'added [0]']);
    assert.deepEqual(outline([line('tea')], [line('chai')]), ['changed [0].name "tea" → "chai"']);
  });

  it('tells apart the keys of a Map that read alike', () => {
    const [first, second] = [{ n: 1 }, { n: 1 }];
    const hits = (count: number) => new Map([first, second].map((key) => [key, key === first ? 5 : count]));
    assert.deepEqual(diff(hits(7), hits(0)), ['changed get({"n":1} #2) 7 → 0']);
  });

  it('gives changes that turn any value into any other', () => {
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(0, 1, 2, 'a', 'b', null),
        fc.array(tie('value'), { maxLength: 6 }),
        fc.record(
          { id: fc.nat(3), name: fc.constantFrom('a', 'b'), n: tie('value') },
          { requiredKeys: [], noNullPrototype: true },
        ),
      ),
    }));
    const lists = fc.array(value, { maxLength: 7 });
    const property = fc.property(lists, lists, fc.array(fc.nat(13), { maxLength: 8 }), (list, others, picks) => {
      const before = structuredClone({ list });
      const after = { list: picks.flatMap((pick) => [...list, ...others].slice(pick, pick + 1)) };
      applyChanges(before, diffValues(capture(before), capture(after)));
      assert.deepEqual(before, after);
    });
    fc.assert(property, { seed: 4, numRuns: 1000 });
  });

  it('still compares rows by position when all of a long array changed', () => {
    const rows = (qty: number) => Array.from({ length: 3000 }, (_, id) => ({ id, qty }));
    const changes = diff(rows(1), rows(2));
    assert.deepEqual([changes.length, changes[2999]], [3000, 'changed [2999].qty 1 → 2']);
  });
});

describe('stack frames', () => {
  it('are read from any platform, and never from the message', () => {
    const message = 'bad\n    at fake (/etc/passwd:1:1)';
    const frames = [
      'pay (/app/(shop)/my pay.ts:3:7)',
      'async file:///app/a.js:1:2',
      'new Cart (C:\\app\\cart.ts:9:1)',
      'x (/app/node_modules/y/i.js:1:1)',
      'async Promise.all (index 0)',
      'node:internal/main:1:1',
    ];
    const parsed = framesOf({
      $error: true,
      message,
      stack: `Error: ${message}\n${frames.map((frame) => `    at ${frame}`).join('\n')}`,
    });
    assert.deepEqual(
      parsed.map(({ name, location, isLibrary }) => [name, location?.file, location?.line, isLibrary]),
      [
        ['pay', '/app/(shop)/my pay.ts', 3, false],
        ['', 'file:///app/a.js', 1, false],
        ['new Cart', 'C:\\app\\cart.ts', 9, false],
        ['x', '/app/node_modules/y/i.js', 1, true],
        ['Promise.all', undefined, undefined, true],
        ['', undefined, undefined, true],
      ],
    );
  });
});
