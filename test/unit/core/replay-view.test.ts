import assert from 'node:assert/strict';
import { withChildrenInPlace } from '../../../extension/core/features/replay/child-times.js';
import { changeLine } from '../../../extension/core/present/replay.js';

describe('a replay, as it is shown', () => {
  it('starts a child flow where its step had got to', () => {
    const events = withChildrenInPlace([
      { type: 'flow.start', id: 'parent', t: 0, ts: 1000 },
      { type: 'step.start', id: 'parent', t: 5000 },
      { type: 'flow.start', id: 'child', t: 0, ts: 1040, parent: { id: 'parent' } },
      { type: 'step.start', id: 'child', t: 2000 },
      { type: 'flow.start', id: 'grandchild', t: 0, ts: 1090, parent: { id: 'child' } },
    ]);
    assert.deepEqual(
      events.flatMap(({ ts }) => ts ?? []),
      [1000, 1005, 1007],
    );
  });

  it('gives the body of a request that is new', () => {
    const after = { method: 'POST', url: 'http://localhost/charges', headers: {}, body: { cents: 3600 } };
    assert.equal(
      changeLine({ step: 'charge', kind: 'request', path: 'POST /charges', after }),
      'charge › POST /charges  a new request: {cents: 3600}',
    );
  });
});
