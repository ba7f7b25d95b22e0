// Edits generated flows at random, and finds the truth by running the edited code against its real dependencies.
import assert from 'node:assert/strict';
import { project, writeFiles } from '../../support/files.js';
import { generatedFlows } from '../../support/oracle/replayed-flows.js';
import { run } from '../../support/processes.js';
import { record, replay } from '../../support/replay.js';

const SEED = Number(process.env.REPLAY_SEED ?? 1);
const FLOWS = 42;

describe('a replay of generated flows', function () {
  this.timeout(120_000);
  const filesOf = generatedFlows(FLOWS, SEED);
  const traces = {};
  let folder: string;
  let original;
  before(async () => {
    folder = project(filesOf());
    for (const isReplayable of [true, false]) {
      const { file, stdout } = await record(folder, ['main.js', isReplayable ? 'replayable' : ''], {
        isReplayable: false,
      });
      traces[isReplayable ? 'with dependencies' : 'without'] = file;
      original = JSON.parse(stdout);
    }
  });

  it('finds no change in code that was not edited', async () => {
    writeFiles(folder, filesOf());
    const [withDeps, without] = [
      await replay(folder, traces['with dependencies']),
      await replay(folder, traces['without']),
    ];
    for (const { results, notSame } of [withDeps, without]) {
      assert.equal(results.length, 5 * FLOWS);
      assert.deepEqual(
        notSame.filter(({ verdict }) => verdict !== 'partial'),
        [],
      );
    }
    assert.deepEqual(
      withDeps.notSame.filter(({ reason }) => !/input\.password, which is redacted/.test(reason)),
      [],
    );
  });

  for (const round of [1, 2]) {
    it(`never calls an execution the same whose outcome or requests differ (edits ${round})`, async () => {
      writeFiles(folder, filesOf(100 * SEED + round));
      const truth = JSON.parse((await run(['node', 'main.js'], folder)).stdout);
      const differing = Object.keys(truth).filter((id) => truth[id] !== original[id]);
      assert.ok(differing.length > FLOWS, `Only ${differing.length} differ.`);
      for (const [name, file] of Object.entries<string>(traces)) {
        const { of } = await replay(folder, file);
        const missed = differing.filter((id) => !/changed|partial/.test(of(id).verdict));
        assert.deepEqual(
          missed.map((id) => [name, of(id), original[id], truth[id]]),
          [],
        );
        const found = differing.filter((id) => of(id).verdict === 'changed').length;
        assert.ok(
          found >= differing.length * (name === 'without' ? 0.15 : 0.8),
          `${name}: ${found} of ${differing.length}`,
        );
      }
    });
  }
});
