import assert from 'node:assert/strict';
import { project } from '../../support/files.js';
import { run, start } from '../../support/processes.js';

describe("the original observer's server, in an app", () => {
  it('does not keep the app alive, and can be awaited to close', async () => {
    const script = `import { startServer, EventStream } from 'prose-observer';
        const [a] = await Promise.all([0, 0].map((port) => startServer({ eventStream: new EventStream(), port })));
        await fetch(a.url + '/healthz'); await a.close(); console.log('closed');`;
    assert.deepEqual(await run(['node', 'main.js'], project({ 'main.js': script })), {
      code: 0,
      signal: null,
      stdout: 'closed\n',
      stderr: '',
    });
  });

  it('keeps the app alive when it is asked to', async () => {
    const script = `import { startServer, EventStream } from 'prose-observer';
      process.on('beforeExit', () => process.exit(9));
      console.log((await startServer({ eventStream: new EventStream(), port: 0, keepAlive: true })).url);`;
    const app = start(['node', 'main.js'], project({ 'main.js': script }));
    const [url] = await app.printed(/http\S+/);
    assert.equal((await fetch(`${url}/healthz`)).status, 200);
    assert.equal((await app.stop()).signal, 'SIGTERM');
  });

  it('runs from cli.js until it is told to stop', async () => {
    const cli = start(
      ['node', 'main.js'],
      project({
        'main.js': `import { main } from 'prose-observer/cli.js'; await main(['--port=0', '--max-executions=5']);`,
      }),
    );
    const [, url] = await cli.printed(/^Prose Console: (http:\/\/127\.0\.0\.1:\d+)\n/);
    assert.equal((await fetch(`${url}/healthz`)).status, 200);
    assert.equal((await cli.stop()).code, 0);
  });
});
