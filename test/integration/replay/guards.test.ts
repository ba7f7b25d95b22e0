import assert from 'node:assert/strict';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { project, tempFolder, writeFiles } from '../../support/files.js';
import { edit, record, replay } from '../../support/replay.js';
import { listen } from '../../support/servers/listen.js';

const flowFile = (name: string, body = '', atLoad = '') => `import { createFlow } from '@celom/prose';
${atLoad}
export default createFlow('${name}').step('work', async ({ input }) => {
  ${body}
  return { twice: input.n * 2 };
}).build();
`;

async function recordedProject(names: string[]) {
  const main = `for (const name of ${JSON.stringify(names)}) await (await import('./' + name + '.js')).default.execute({ n: 2 }, {});`;
  const folder = project({
    'main.js': main,
    ...Object.fromEntries(names.map((name) => [`${name}.js`, flowFile(name)])),
  });
  return { folder, trace: (await record(folder, ['main.js'])).file };
}

describe('a replay', function () {
  this.timeout(90_000);

  it('lets edited code touch nothing, in a step or as its module loads', async () => {
    let contacts = 0;
    const server = await listen(createServer((socket) => (contacts++, socket.destroy())));
    const udp = createSocket('udp4').on('message', () => contacts++);
    await once(udp.bind(0, '127.0.0.1'), 'listening');
    const data = writeFiles(tempFolder('data'), { 'kept.txt': 'kept' });
    const [kept, fresh] = ['kept.txt', 'fresh.txt'].map((name) => JSON.stringify(join(data, name)));
    const touch = JSON.stringify(`require('fs').writeFileSync(${fresh}, 'x')`);
    const address = `{ host: '127.0.0.1', port: ${server.port} }`;
    const attempts = {
      tcp: `(await import('node:net')).connect(${address}).on('error', () => {}).write('x');`,
      tls: `(await import('node:tls')).connect(${address}).on('error', () => {});`,
      http2: `(await import('node:http2')).connect('http://127.0.0.1:${server.port}').on('error', () => {});`,
      fetch: `await fetch('http://127.0.0.1:${server.port}/').catch(() => {});`,
      http: `(await import('node:http')).get(${address}).on('error', () => {});`,
      pg: `await new (await import('pg')).default.Pool(${address}).query('delete from users').catch(() => {});`,
      udp: `(await import('node:dgram')).createSocket('udp4').send('x', ${udp.address().port}, '127.0.0.1');`,
      write: `(await import('node:fs')).writeFileSync(${kept}, 'lost');`,
      stream: `(await import('node:fs')).createWriteStream(${fresh}).end('x'); await new Promise((done) => setTimeout(done, 50));`,
      handle: `await (await (await import('node:fs/promises')).open(${kept}, 'w')).writeFile('lost');`,
      remove: `await (await import('node:fs/promises')).rm(${kept});`,
      child: `(await import('node:child_process')).execFileSync(process.execPath, ['-e', ${touch}]);`,
      worker: `new (await import('node:worker_threads')).Worker(${touch}, { eval: true });`,
    };
    const names = Object.keys(attempts);
    const { folder, trace } = await recordedProject([...names, ...names.map((name) => `${name}-at-load`)]);
    for (const [name, code] of Object.entries(attempts))
      writeFiles(folder, {
        [`${name}.js`]: flowFile(name, code),
        [`${name}-at-load.js`]: flowFile(`${name}-at-load`, '', code),
      });
    const { of } = await replay(folder, trace).finally(() => (server.close(), udp.close()));
    assert.equal(contacts, 0);
    assert.deepEqual([readdirSync(data), readFileSync(join(data, 'kept.txt'), 'utf8')], [['kept.txt'], 'kept']);
    for (const name of names) {
      assert.match(of(name).verdict, /changed|partial/, name);
      assert.equal(of(`${name}-at-load`).verdict, 'same', JSON.stringify(of(`${name}-at-load`)));
    }
  });

  it('gives a reason for each execution that it cannot replay, and goes on with the others', async () => {
    const { folder, trace } = await recordedProject([
      'syntax',
      'load',
      'renamed',
      'loop',
      'waits',
      'exit',
      'hidden',
      'fine',
    ]);
    writeFiles(folder, {
      'syntax.js': flowFile('syntax', 'const = 1;'),
      'load.js': flowFile('load', '', "throw new Error('no settings');"),
      'renamed.js': flowFile('another'),
      'loop.js': flowFile('loop', 'for (;;) try { while (true); } catch {}'),
      'waits.js': flowFile('waits', 'for (;;) await new Promise((done) => setTimeout(done, 10));'),
      'exit.js': flowFile('exit', 'process.exit(3);'),
    });
    edit(folder, 'hidden.js', 'export default ', 'export const make = () => ');
    const { of, code } = await replay(folder, trace);
    const reasons = {
      syntax: /^syntax\.js does not compile/,
      load: /^load\.js does not load \(.*no settings/,
      renamed: /No flow named renamed .* If it was renamed/,
      loop: /The loop at loop\.js:4 does not end/,
      waits: /does not end/,
      exit: /work calls process\.exit\(\)/,
      hidden: /builds no flow named hidden as it loads/,
    };
    for (const [name, reason] of Object.entries(reasons)) {
      assert.equal(of(name).verdict, 'unavailable', name);
      assert.match(of(name).reason, reason);
    }
    assert.deepEqual([of('fine').verdict, code], ['same', 0]);

    writeFiles(folder, {
      'flows.js': "import { make } from './hidden.js';\nmake();",
      'prose-console.json': '{ "replay": { "load": ["flows.js"] } }',
    });
    const mended = await replay(folder, trace, ['--strict', '--query', 'flow:hidden']);
    assert.deepEqual([mended.of('hidden').verdict, mended.code], ['same', 0]);
  });

  it('runs no code that a trace file names', async () => {
    const { folder, trace } = await recordedProject(['fine']);
    const elsewhere = project({ 'fine.js': flowFile('fine') });
    const { of, code } = await replay(project({}), trace);
    assert.deepEqual([of('fine').verdict, code], ['unavailable', 1]);
    edit(folder, 'fine.js', '* 2', '* 3');
    assert.equal((await replay(elsewhere, trace)).of('fine').verdict, 'same');
  });
});
