import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { LiveConsole } from '../../extension/core/workspace/live-console.js';
import { SecretNames } from '../../observer/src/values/secrets/names.js';
import { scrubText } from '../../observer/src/values/secrets/scrub.js';
import { DIST, project, ROOT } from '../support/files.js';
import { cleanEnvironment, run, until } from '../support/processes.js';
import { heading, median, round, target, timed } from './report.js';

const PRELOAD = join(DIST, 'preload', 'register.js');
const CONTENDERS = ['nothing', 'stringify', 'OpenTelemetry', 'pino', 'consoleObserver', 'no code'];
const WORKLOADS = { small: 2000, large: 150, shared: 300 };
const [WARM_UP, ROUNDS] = [2, 7];

async function cpuPerStep() {
  const folder = project({});
  const live = new LiveConsole({ roots: [folder], dist: DIST, log: console.error });
  live.discover();
  let [spans, ended, sent] = [0, 0, 0];
  live.traces.store.changed.on((id) => id && live.traces.store.execution(id)?.status === 'completed' && ended++);
  const sink = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    spans += body.split('"spanId"').length - 1;
    response.end('{}');
  }).listen(0, '127.0.0.1');
  await once(sink, 'listening');

  const children = [];
  let sizes;
  for (const name of CONTENDERS) {
    const execArgv = [...(name === 'no code' ? ['--require', PRELOAD] : []), '--import', 'tsx'];
    children.push(
      fork(join(import.meta.dirname, 'contender.ts'), [name, `http://127.0.0.1:${sink.address().port}/v1/traces`], {
        cwd: folder,
        execArgv,
        env: cleanEnvironment(),
      }),
    );
    [sizes] = await once(children.at(-1), 'message');
  }
  await until(() => live.intake.processes().length === 2);

  for (const [workload, executions] of Object.entries(WORKLOADS)) {
    const samples = CONTENDERS.map((): number[] => []);
    for (let turn = 0; turn < WARM_UP + ROUNDS; turn++) {
      sent += executions;
      for (let offset = 0; offset < children.length; offset++) {
        const index = (turn + offset) % children.length;
        children[index].send({ workload, executions });
        const [cost] = await once(children[index], 'message');
        if (turn >= WARM_UP) samples[index].push(cost);
      }
    }
    await until(() => ended === 2 * sent && spans === 11 * sent).catch(() =>
      assert.fail(`Events were lost: ${ended} of ${2 * sent} executions, ${spans} of ${11 * sent} spans`),
    );
    const added = Object.fromEntries(
      CONTENDERS.map((name, index) => [name, median(samples[index].map((cost, turn) => cost - samples[0][turn]))]),
    );
    heading(
      `Added CPU time per step, ${workload} workload (${sizes[workload]} bytes), median of ${ROUNDS} interleaved rounds, every event delivered`,
    );
    for (const name of CONTENDERS.slice(1)) console.log(`  ${name.padEnd(16)} ${round(added[name])} µs`);
    const against = (name: string, most: number) =>
      target(`${name} against OpenTelemetry`, added[name] / added.OpenTelemetry, most, '×');
    against('consoleObserver', workload === 'small' ? 0.75 : 1);
    if (workload === 'small') against('no code', 1);
  }
  for (const child of children) child.kill();
  sink.close();
  live.dispose();
}

function size() {
  const gzipped = (names: string, ...external: string[]) => {
    const stdin = { contents: `export ${names} from './observer/src/index.ts';`, resolveDir: ROOT };
    const { outputFiles } = buildSync({
      stdin,
      bundle: true,
      minify: true,
      format: 'esm',
      platform: 'node',
      target: 'node20',
      write: false,
      external: ['ws', ...external],
    });
    return gzipSync(outputFiles[0].contents, { level: 9 }).length / 1000;
  };
  heading('Size, minified and gzipped, without ws');
  target(
    'all that importing the main entry loads',
    gzipped('*', './server.js', './runtimes/prose/rerun/answers.js'),
    15,
    ' KB',
  );
  console.log(
    `  consoleObserver alone, as a bundler keeps it: ${round(gzipped('{ consoleObserver }', './server.js', './runtimes/prose/rerun/answers.js'))} KB`,
  );
  console.log(`  with the server and reruns, which are loaded when they are first used: ${round(gzipped('*'))} KB`);
}

async function memory() {
  const script = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer'; import { setTimeout } from 'node:timers/promises';
    const flow = createFlow('f').step('a', ({ input }) => ({ id: 'o' + input.n })).step('b', () => ({ ok: true })).build();
    const observer = consoleObserver(); const sizes = [];
    for (let n = 1; n <= 1e6; n++) {
      await flow.execute({ n }, {}, { observer });
      if (n % 2e5 === 0) { gc(); await setTimeout(50); gc(); const { heapUsed, external } = process.memoryUsage(); sizes.push((heapUsed + external) / 1e6); }
    }
    console.log(JSON.stringify(sizes));`;
  const sizes = JSON.parse((await run(['node', '--expose-gc', 'main.js'], project({ 'main.js': script }))).stdout);
  heading(`Memory with no console reading, after each 200,000 executions: ${sizes.map(round).join(', ')} MB`);
  target('at a million against 200,000', sizes.at(-1) / sizes[0], 1.05, '×');
}

/** Texts that are made to send a pattern back over what it has read. */
const AWKWARD_TEXTS = [
  ['bearer auth', 'a', '1'],
  ['', 'password', '=1'],
  ['', 'password ', ''],
  ['', 'token: ', ''],
  ['', 'token="', ''],
  ['', 'secret=[', ''],
  ['password=', '\\', ''],
  ['pin: ', '1 ', 'x'],
  ['', '<password>', ''],
  ['', 'cookie: a ', ''],
  ['', 'a://', '@'],
  ['x://a:', '/', ' @'],
  ['', '%25', ''],
  ['', 'eyJ-', ''],
  ['', '-----BEGIN ', ''],
  ['', 'curl -u ', ''],
  ['', 'for value "', ''],
  ['insert into t (token) values ', "('", ''],
  ['', 'AUTH a ', '.'],
  ['', 'pin.', ':'],
];

async function scrubbing() {
  const names = new SecretNames([]);
  const cost = async ([before, repeated, after]: string[], length: number) => {
    const text = before + repeated.repeat(length / repeated.length) + after;
    const samples = [];
    for (let turn = 0; turn < 7; turn++) samples.push(await timed(() => scrubText(text, names)));
    return median(samples);
  };
  const results = [];
  for (const parts of AWKWARD_TEXTS)
    results.push({ parts, long: await cost(parts, 100_000), short: await cost(parts, 10_000) });
  const [slowest] = results.toSorted((a, b) => b.long - a.long);
  const [steepest] = results.toSorted((a, b) => b.long / b.short - a.long / a.short);
  heading(
    `Scrubbing ${results.length} awkward texts of 100,000 characters: the slowest, ${slowest.parts.join('…')}, takes ${round(slowest.long)} ms`,
  );
  target(`ten times the text, at worst (${steepest.parts.join('…')})`, steepest.long / steepest.short, 20, '×');
}

export const benchmarks = { cpu: cpuPerStep, scrubbing, size, memory };
