// Runs one stack untraced and traced, and compares what the app did and what the console made of it.
import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { errorOf } from '../../../extension/core/model/execution.js';
import { framesOf } from '../../../extension/core/model/frames.js';
import { consoleOn } from '../console.js';
import { CLI, tempFolder, writeFiles } from '../files.js';
import { run, start, until } from '../processes.js';
import { afterThisTest } from '../root-hooks.js';
import { appUsing, nodeFolder, type NodeLine, type PackageSet } from './installs.js';
import { FILES, lineOf, ORDER, SECRET } from './order-app.js';

export interface Stack {
  name: string;
  /** It stands for a mechanism, and is in the system tests too. */
  isMechanism?: boolean;
  packages?: PackageSet;
  /** By default, the Node that runs the tests. */
  node?: NodeLine;
  files?: Record<string, string>;
  env?: Record<string, string>;
  /** A shell command that builds the app, untraced. */
  build?: string;
  /** A shell command. A server prints its address, and answers `/order`. */
  command: string;
  isServer?: boolean;
  /** For a stack that cannot be traced: what the console says, and a command or files that follow its advice. */
  untraced?: { reason: RegExp; remedy?: (advice: string) => Partial<Stack> };
  /** Its exit code, if that is not the app's own 3. */
  code?: number;
}

type Console = ReturnType<typeof consoleOn>;

const QUIET = {
  DO_NOT_TRACK: '1',
  NEXT_TELEMETRY_DISABLED: '1',
  TURBO_TELEMETRY_DISABLED: '1',
  TURBO_NO_UPDATE_NOTIFIER: '1',
  DENO_NO_UPDATE_CHECK: '1',
  YARN_ENABLE_TELEMETRY: '0',
  npm_config_update_notifier: 'false',
};

const withoutTimes = (output: string) =>
  output
    .replace(/ ?[[(][\d.]+ ?m?s[\])]/g, '')
    .replace(/ \d+ms$/gm, '')
    .replace(/^.*(Time:|Duration|Start at|duration_ms).*$/gm, '')
    .replace(/\(node:\d+\)/g, '(node)');

export async function assertTraced(seen: Console, folder: string, count = 1, source = ORDER) {
  const summaries = await seen.ended(count);
  await seen.live.catchUp();
  assert.equal(seen.summaries().length, count, 'Each execution is recorded once');
  const { id } = summaries.at(-1);
  assert.deepEqual(seen.outline(id), ['order failed', '  load completed', '  charge failed']);
  const execution = seen.traces.store.execution(id);
  assert.ok(!JSON.stringify(execution).includes(SECRET), "The user's key is redacted");

  await seen.traces.index.ready();
  const place = async (frame: object) => {
    const { location, problem } = await seen.traces.locator.locate({ frame, execution: id });
    return location ? `${location.file.slice(folder.length)}:${location.line}` : problem;
  };
  const expected = (text: string) => new RegExp(`src/order\\.ts:${lineOf(source, text)}$`);
  const [thrown, caller] = framesOf(errorOf(execution.steps.at(-1)));
  assert.match(await place(thrown.location), expected('throw new'), thrown.text);
  assert.match(await place(caller.location), expected('charge(input)'), caller.text);
  for (const { name, site } of execution.plan)
    assert.match(await place({ ...site, file: site.file ?? execution.site.file }), expected(`.step('${name}'`));
}

/** A file that is saved while the server runs is traced on its new lines. */
async function checkServer(traced: string[], folder: string, env: object, seen: Console, stack: Stack) {
  const server = start(traced, folder, env);
  afterThisTest(() => server.stop());
  const [address] = await server.printed(/http:\/\/(localhost|127\.0\.0\.1):\d+/, 60_000);
  const ask = async () => (await fetch(`${address}/order`)).text();
  assert.equal(await until(ask, 90_000), 'declined o1', server.output.stdout + server.output.stderr);
  if (stack.untraced) return void (await until(() => stack.untraced.reason.test(server.output.stderr)));
  await assertTraced(seen, folder);

  const edited = `// Two more\n// lines.\n${ORDER.replace("'declined '", "'refused '")}`;
  writeFiles(folder, { 'src/order.ts': edited });
  let requests = 1;
  await until(async () => (requests++, (await ask()) === 'refused o1'), 60_000);
  await assertTraced(seen, folder, requests, edited);
  assert.doesNotMatch(server.output.stdout + server.output.stderr, /prose-(console|observer)|launched\.js/);
}

export async function checkStack(stack: Stack, directory = tempFolder('my home')) {
  const folder = appUsing(stack.packages ?? 'tools', { ...FILES, ...stack.files });
  const node = stack.node ? nodeFolder(stack.node) : dirname(process.execPath);
  const PATH = [node, join(folder, '../node_modules/.bin'), process.env.PATH].join(delimiter);
  const plain = { ...QUIET, PATH, ...stack.env };
  if (stack.build) {
    const built = await run(['sh', '-c', stack.build], folder, plain);
    assert.equal(built.code, 0, built.stdout + built.stderr);
  }
  const command = ['sh', '-c', `exec ${stack.command}`];
  const record = join(tempFolder(), 'run.prose.jsonl');
  const traced = [process.execPath, CLI, 'run', '--record', record, '--', ...command];
  const env = { ...plain, PROSE_CONSOLE_DIR: directory, PROSE_CONSOLE_REDACT_KEYS: 'loyaltyCard' };
  const seen = consoleOn(folder, { directory });
  await seen.traces.index.ready();
  if (stack.isServer) return checkServer(traced, folder, env, seen, stack);

  const without = await run(command, folder, plain);
  assert.equal(without.code, stack.code ?? 3, without.stdout + without.stderr);
  const result = await run(traced, folder, env);
  const [stderr, advice = ''] = stack.untraced
    ? result.stderr.split(/(?=^prose-console: )/m, 9).reduce(splitAdvice, ['', ''])
    : [result.stderr];
  assert.deepEqual(
    [result.code, withoutTimes(result.stdout), withoutTimes(stderr)],
    [without.code, withoutTimes(without.stdout), withoutTimes(without.stderr)],
  );
  if (stack.untraced) {
    assert.match(advice, stack.untraced.reason);
    assert.deepEqual(seen.summaries(), []);
    const remedy = stack.untraced.remedy?.(advice.trim().split('\n').at(-1));
    if (remedy) await checkStack({ ...stack, untraced: undefined, ...remedy }, directory);
    return;
  }
  await assertTraced(seen, folder);
  const recorded = readFileSync(record, 'utf8');
  assert.ok(recorded.includes('declined o1') && !recorded.includes(SECRET), 'The recording is whole and redacted');
  rmSync(folder, { recursive: true, force: true });
}

const splitAdvice = ([own, ours]: string[], part: string) =>
  part.startsWith('prose-console: ') ? [own, ours + part] : [own + part, ours];
