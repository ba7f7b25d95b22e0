import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { CLI, ROOT, tempFolder } from '../../support/files.js';
import { run, start } from '../../support/processes.js';

const cli = (...args: string[]) => run(['node', CLI, ...args], ROOT);

describe('the prose-console command', () => {
  it('gives a wrong flag one line and exit code 2', async () => {
    for (const args of [
      ['--prot=1'],
      ['--port=x'],
      ['--host=0.0.0.0'],
      ['flow'],
      ['flows', '--jsno'],
      ['run'],
      ['search', 'a', '-z'],
      ['search', 'a', '--limit=0'],
      ['show', '--fiel=x'],
      ['mcp', '-x'],
    ]) {
      const { code, stdout, stderr } = await cli(...args);
      assert.deepEqual([code, stdout], [2, '']);
      assert.match(stderr, /^prose-console: .+\n$/);
    }
  });

  it('prints the index as JSON', async () => {
    const flows = JSON.parse((await cli('flows', join('examples', 'shop'), '--json')).stdout);
    const charge = flows
      .find(({ name }) => name === 'process-order')
      .steps.find(({ name }) => name === 'chargePayment');
    assert.deepEqual(
      [flows.length, charge.handler.file, charge.retry.maxAttempts, charge.reads],
      [7, 'src/flows/process-order/steps/charge-payment.ts', 3, { keys: ['totalCents'], complete: true }],
    );
    assert.match((await cli('flows', 'nowhere')).stderr, /nowhere is not a folder/);
  });

  it('serves only with its token, on loopback, to its own page', async () => {
    const server = start(['node', CLI], tempFolder());
    const [, port, query] = await server.printed(/^Prose Console: http:\/\/127\.0\.0\.1:(\d+)\/(\?token=[\w-]{24})\n/);
    const status = async (path: string, headers = {}) =>
      (await once(request({ host: '127.0.0.1', port, path, headers, agent: false }).end(), 'response'))[0].statusCode;
    const asked = [
      status(`/${query}`),
      status('/'),
      status('/?token=wrong'),
      status(`/${query}`, { host: 'example.com' }),
      status(`/${query}`, { origin: 'https://example.com' }),
      status('/assets/../cli.cjs'),
      status(`/catalog${query}`),
      status('/live'),
      fetch(`http://127.0.0.1:${port}/${query}`, { method: 'HEAD' }).then((response) => response.status),
    ];
    assert.deepEqual(await Promise.all(asked), [200, 401, 401, 403, 403, 404, 200, 401, 200]);
    for (const [path, headers] of [
      ['/console', {}],
      [`/console${query}`, { origin: 'https://example.com' }],
    ] as const) {
      assert.match(
        (await once(new WebSocket(`ws://127.0.0.1:${port}${path}`, { headers }), 'error'))[0].message,
        /403/,
      );
    }
    assert.match((await cli(`--port=${port}`)).stderr, /^prose-console: Port \d+ on 127\.0\.0\.1 is already in use/);
    assert.equal((await server.stop()).code, 0);
  });
});
