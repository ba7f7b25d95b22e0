import assert from 'node:assert/strict';
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { writeRecordedTest } from '../../../extension/core/features/scaffold/recorded-test.js';
import { CLI, copyOfShop, DIST, ROOT, SAMPLE } from '../../support/files.js';
import { cleanEnvironment, run } from '../../support/processes.js';
import { edit, record, replay } from '../../support/replay.js';
import { opened } from '../../support/trace-files.js';

const COUPON = 'src/flows/process-order/steps/apply-coupon.ts';

describe('a replay of the example', function () {
  this.timeout(90_000);
  let folder: string, trace: string;
  const cli = (...args: string[]) => run(['node', CLI, ...args], folder);
  const fixCoupon = () => edit(folder, COUPON, '(beans.qty *= 3)', 'beans.qty * 3');
  before(async () => {
    folder = copyOfShop();
    trace = (await record(folder, ['--import', 'tsx', 'src/main.ts', '--once'])).file;
  });
  afterEach(() => {
    cpSync(join(ROOT, 'examples/shop/src'), join(folder, 'src'), { recursive: true });
    rmSync(join(folder, 'prose-console.accepted.json'), { force: true });
  });

  it('passes with no edit, and with --strict fails for the steps that read a password', async () => {
    const report = join(folder, 'reports', 'replay.xml');
    const { notSame, code } = await replay(folder, trace, ['--strict', '--junit', report]);
    assert.deepEqual(notSame.map(({ correlationId, verdict }) => `${correlationId} ${verdict}`).sort(), [
      'signup-1 partial',
      'signup-2 partial',
    ]);
    assert.equal(code, 1);
    assert.match(readFileSync(report, 'utf8'), /<testsuites [^>]*failures="2"/);
    assert.equal((await cli('replay', trace)).code, 0);
  });

  it('shows what a fix changes, until that is accepted, and leaves the recording alone', async () => {
    const recording = readFileSync(trace, 'utf8');
    fixCoupon();
    const { code, stdout } = await cli('replay', trace);
    assert.match(stdout, /1 changed at applyCoupon/);
    assert.match(stdout, /deps\.gateway\.charge\(\) › arguments\[1\]/);
    assert.equal(code, 1);
    assert.equal((await cli('replay', trace, '--update')).code, 0);
    const accepted = await replay(folder, trace);
    assert.deepEqual([accepted.code, accepted.of('order-1042').accepted], [0, true]);
    edit(folder, COUPON, 'beans.qty * 3', '(beans.qty *= 3)');
    assert.equal((await replay(folder, trace)).of('order-1042').verdict, 'changed');
    assert.equal(readFileSync(trace, 'utf8'), recording);
  });

  it('replays a trace of the first release as far as its steps use only input and state', async () => {
    const before = (await replay(folder, SAMPLE)).of('order-1042');
    assert.equal(before.verdict, 'partial');
    fixCoupon();
    const { verdict, step } = (await replay(folder, SAMPLE)).of('order-1042');
    assert.deepEqual([verdict, step], ['changed', 'applyCoupon']);
  });

  it("prints what each line of a step computed, and says when that is the new code's", async () => {
    const lines = async () => (await cli('show', 'order-1042', '--file', trace, '--lines', 'applyCoupon')).stdout;
    assert.match(await lines(), /10 .*beans\.qty = 3/);
    fixCoupon();
    assert.match(await lines(), /These are the new code’s values/);
  });

  it('gives a test of a whole order, and of each step, that passes as written', async () => {
    const { traces, idOf } = await opened(trace, folder);
    const execution = idOf('order-1041');
    const rows = [{}, { step: 3, branch: 0 }, { step: 6 }, { step: 7 }].map((row) => ({ execution, ...row }));
    const files = [];
    for (const row of [...rows, { execution: idOf('order-1042') }])
      files.push(await writeRecordedTest(traces, row, DIST));
    const { code, stdout } = await run(['node', '--import', 'tsx', '--test', ...files], folder);
    assert.equal(code, 0, stdout);
    for (const file of files) rmSync(file);
  });

  it('is offered to agents only when that is allowed, and is marked as running code', async () => {
    const connect = async (...flags: string[]) => {
      const client = new Client({ name: 'test', version: '1' });
      await client.connect(
        new StdioClientTransport({
          command: 'node',
          args: [CLI, 'mcp', ...flags],
          cwd: folder,
          env: cleanEnvironment(),
        }),
      );
      return client;
    };
    await cli('run', '--', 'node', '--import', 'tsx', 'src/main.ts', '--once');
    const plain = await connect();
    const { tools } = await plain.listTools().finally(() => plain.close());
    assert.deepEqual(
      tools.filter(({ name }) => /replay|line_values/.test(name)),
      [],
    );
    const allowed = await connect('--allow-replay');
    try {
      const running = (await allowed.listTools()).tools.filter(({ annotations }) => !annotations.readOnlyHint);
      assert.deepEqual(
        running.map(({ name }) => name),
        ['replay', 'line_values'],
      );
      fixCoupon();
      const { content } = await allowed.callTool({ name: 'replay', arguments: {} });
      assert.match(content[0].text, /1 changed at applyCoupon/);
    } finally {
      await allowed.close();
    }
  });
});
