import assert from 'node:assert/strict';
import { WorkspacePaths } from '../../../extension/core/source/paths.js';
import { findExecution, outermostExecutions } from '../../../extension/core/storage/lookups.js';
import { ExecutionStore } from '../../../extension/core/storage/store.js';
import { FlowDirectory } from '../../../extension/core/workspace/flow-directory.js';

const PROCESS = { instance: 'app', pid: 1, host: 'here', name: 'app', cwd: '/app', command: '' };

function storeWithRerun() {
  const store = new ExecutionStore();
  const run = (id: string, fields: object, process = {}) => {
    const start = { id, t: 0, type: 'flow.start', flow: 'f', ts: store.size, callerId: 'order-1', ...fields };
    for (const event of [start, { id, t: 1, type: 'flow.end', status: 'completed' }])
      store.add({ ...PROCESS, ...process }, event as never, JSON.stringify(event));
  };
  run('test', { callerId: 'test' }, { testRunner: 'mocha' });
  run('original', {});
  run('rerun', { rerun: { of: 'original' } });
  run('child', { flow: 'g', parent: { id: 'rerun', call: 0 } });
  return store;
}

describe('a rerun', () => {
  it('answers only to its own id, and gives way to its original', () => {
    const store = storeWithRerun();
    assert.deepEqual([findExecution(store, 'order-1').id, findExecution(store, 'rerun').id], ['original', 'rerun']);
    assert.equal(outermostExecutions(store).at(-1).id, 'original');
  });

  it('is counted apart, whether or not tests count', () => {
    const store = storeWithRerun();
    const figures = [false, true].map((countsTests) => {
      const sources = {
        definitions: () => [],
        executions: () => store.flows(),
        isInRerun: (each) => store.isInRerun(each),
      };
      const directory = Object.assign(new FlowDirectory(sources, new WorkspacePaths([])), { countsTests });
      assert.deepEqual(directory.counted(directory.get('g')), []);
      const { runs, testRuns, reruns } = directory.brief(directory.get('f'));
      return { runs, testRuns, reruns };
    });
    assert.deepEqual(figures, [
      { runs: 1, testRuns: 1, reruns: 1 },
      { runs: 2, testRuns: 0, reruns: 1 },
    ]);
  });
});
