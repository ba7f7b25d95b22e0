import assert from 'node:assert/strict';
import { Encoder } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { isUnchanged } from '../../../observer/src/values/tape.js';

describe('finding a change in place', () => {
  it('misses none, however slight, and calls no getter', () => {
    const changes = [
      (row) => (row.zero = -0),
      (row) => (row.nan = 1),
      (row) => (row.added = undefined),
      (row) => delete row.lazy,
      (row) => delete row.none && (row.other = undefined),
    ];
    for (const change of changes) {
      const row = {
        zero: 0,
        none: undefined,
        nan: NaN,
        get lazy() {
          return assert.fail('called');
        },
      };
      const { tape } = new Encoder(policyFor({})).snapshot('rows', [row]);
      assert.equal(isUnchanged(tape), true);
      change(row);
      assert.equal(isUnchanged(tape), false, String(change));
    }
  });
});
