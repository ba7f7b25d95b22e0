import assert from 'node:assert/strict';
import { Encoder } from '../../observer/src/capture/encoder.js';
import { policyFor } from '../../observer/src/capture/policy.js';
import { isUnchanged } from '../../observer/src/capture/tape.js';

const ODD = '"]); throw 1; //\n\u2028';

describe('finding a change in place', () => {
  for (const [how, rows] of [
    ['an object of a rare kind', 1],
    ['one of a kind that has a compiled test', 1000],
  ] as const) {
    it(`misses none in ${how}, and calls no getter`, () => {
      const make = () => ({
        [`of${rows}`]: 0,
        none: undefined,
        nan: NaN,
        [ODD]: 'a',
        get lazy() {
          return assert.fail('called');
        },
      });
      const changes = [
        (row) => (row[`of${rows}`] = -0),
        (row) => (row[ODD] = 'b'),
        (row) => (row.nan = 1),
        (row) => (row.added = undefined),
        (row) => delete row.lazy,
        (row) => delete row.none && (row.other = undefined),
      ];
      for (const change of changes) {
        const list = Array.from({ length: rows }, make);
        const { tape } = new Encoder(policyFor({})).snapshot('list', list);
        assert.equal(isUnchanged(tape), true);
        change(list.at(-1));
        assert.equal(isUnchanged(tape), false, String(change));
      }
    });
  }
});
