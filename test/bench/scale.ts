// The console in this process, fed by a real app in another.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Search } from '../../extension/core/features/search/search.js';
import { flowReport } from '../../extension/core/present/catalog.js';
import { listExecutions } from '../../extension/core/present/execution-list.js';
import { findExecution } from '../../extension/core/storage/lookups.js';
import { LiveConsole } from '../../extension/core/workspace/live-console.js';
import { DIST, project, tempFolder } from '../support/files.js';
import { sleep, start, until } from '../support/processes.js';
import { heading, median, round, target, timed } from './report.js';

const APP = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer'; import { setTimeout } from 'node:timers/promises';
  let builder = createFlow('order');
  for (let step = 0; step < 10; step++) builder = builder.step('step' + step, ({ input: { n } }) => {
    if (step === 7 && n % 100 === 0) throw new Error('card declined');
    return { ['part' + step]: { id: 'item-' + n + '-' + step, total: (n * 7 + step) % 10007, currency: 'EUR', tags: ['gift', 'express'], note: 'leave it at the door' } };
  });
  const [flow, observer, count] = [builder.build(), consoleObserver(), Number(process.argv[2])];
  await setTimeout(1500);
  const began = performance.now();
  for (let n = 1; n <= count; n++) {
    await flow.execute({ n, userId: 'u' + n }, {}, { observer, correlationId: 'order-' + n }).catch(() => {});
    if (n % 10 === 0) await setTimeout(began + n - performance.now());
  }
  console.log('rate', (1000 * count) / (performance.now() - began));`;

async function usedMegabytes() {
  for (let turn = 0; turn < 2; turn++) await sleep(50).then(() => globalThis.gc());
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 1e6;
}

const medianTime = async (work: () => unknown) => median([await timed(work), await timed(work), await timed(work)]);

async function takeIn(open: () => LiveConsole, folder: string, directory: string, count: number) {
  const before = await usedMegabytes();
  const live = open();
  const { traces } = live;
  live.discover();
  await traces.index.ready();
  // What the status bar, the tree and an open catalog ask for at each change.
  traces.changed.on(() => flowReport(traces, 'order'));
  const pauses = monitorEventLoopDelay({ resolution: 1 });
  pauses.enable();
  const { stdout } = await start(['node', 'main.js', String(count)], folder, { PROSE_CONSOLE_DIR: directory }).ended;
  const lag = await timed(() =>
    until(() => findExecution(traces.store, `order-${count}`)?.status === 'failed' && !traces.store.unsaved.size),
  );
  pauses.disable();
  console.log(
    `  the app ran ${round(Number(/rate (\S+)/.exec(stdout)[1]))} executions a second, and all was on disk ${round(lag)} ms after it ended`,
  );
  target(
    'executions lost',
    count - traces.store.where(({ status, stepNames }) => status !== 'interrupted' && stepNames.length >= 8).length,
    0,
  );
  target('the longest pause', pauses.max / 1e6, 50, ' ms');
  target('memory added', (await usedMegabytes()) - before, 150, ' MB');
  live.dispose();
  return traces.history.folder;
}

async function atScale(count: number) {
  const [folder, directory] = [project({ 'main.js': APP }), tempFolder('user')];
  const open = () => new LiveConsole({ roots: [folder], dist: DIST, log: console.error, directory, history: {} });
  heading(`${count.toLocaleString('en-US')} ten-step executions`);
  const place = await takeIn(open, folder, directory, count);
  const files = readdirSync(place)
    .filter((name) => name.endsWith('.jsonl'))
    .map((name) => join(place, name));
  const parsing = await timed(() =>
    files.forEach((file) =>
      readFileSync(file, 'utf8')
        .trimEnd()
        .split('\n')
        .forEach((line) => JSON.parse(line)),
    ),
  );

  let live: LiveConsole;
  const firstRows = await timed(() =>
    assert.equal(listExecutions((live = open()).traces, {}).rows[0].callerId, `order-${count}`),
  );
  const whole = firstRows + (await timed(() => live.loaded));
  await live.traces.index.ready();
  console.log(
    `  ${round(files.reduce((sum, file) => sum + statSync(file).size, 0) / 1e6)} MB on disk; parsing it ${round(parsing)} ms, first rows ${round(firstRows)} ms, all rows ${round(whole)} ms`,
  );
  target('first rows against parsing it all', firstRows / parsing, 0.1, '×');

  const find = async (query: string, onProgress?: (hits: unknown[]) => void) =>
    (await new Search(live.traces, query).run({ limit: 500, onProgress })).hits.length;
  const byField = [];
  for (const query of ['status:failed step:step7', 'flow:order duration>10s', 'id:order-77', 'since:1h retries>0'])
    byField.push(await medianTime(() => find(query)));
  target('the slowest search by field', Math.max(...byField), 100, ' ms');
  const inValues = [];
  for (const [query, text] of [
    ['item-77-3', 'item-77-3'],
    ['input.userId=u77', '"u77"'],
    ['state.part3.total>10005', '"total":10006'],
  ]) {
    const grep = await medianTime(() =>
      execFileSync('grep', ['-c', text, ...files, '--'], { env: { ...process.env, LC_ALL: 'C' } }),
    );
    inValues.push(await medianTime(async () => assert.ok(await find(query))));
    target(`${query}, where grep -c takes ${round(grep)} ms`, inValues.at(-1), 3 * grep + 200, ' ms');
  }
  const began = performance.now();
  let first: number;
  await find('express', (hits) => void (hits.length && (first ??= performance.now() - began)));
  console.log(`  first results for a common value after ${round(first ?? performance.now() - began)} ms`);
  live.dispose();
  return { reopening: whole, 'search inside values': Math.max(...inValues) };
}

async function scale() {
  const [small, large] = [await atScale(10_000), await atScale(100_000)];
  heading('Ten times the data');
  for (const name of Object.keys(small)) target(name, large[name] / small[name], 10, '×');
}

export const benchmarks = { scale };
