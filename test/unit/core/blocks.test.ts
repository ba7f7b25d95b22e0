import assert from 'node:assert/strict';
import { inBlocks } from '../../../extension/core/model/blocks.js';

describe('figures over a long history', () => {
  it('cover every execution once, and redo little when older ones are read or evicted', () => {
    const all = Array.from({ length: 20_000 }, (_, n) => ({ n, status: 'completed', duration: 1 }));
    let worked = 0;
    const numbersOf = inBlocks((block) => ((worked += block.length), block.map(({ n }) => n)));
    const costOf = (list) => {
      worked = 0;
      assert.deepEqual(
        numbersOf(list).reverse().flat(),
        list.map(({ n }) => n),
      );
      return worked;
    };
    assert.equal(costOf(all.slice(2345)), 17_655);
    assert.ok(costOf(all) < 2345 + 2000);
    assert.ok(costOf(all.slice(777)) < 3000);
    assert.ok(costOf(all.slice(777).toSpliced(9000, 1)) < 3000);
  });
});
