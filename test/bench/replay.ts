// Replays orders of the example: many in one go, after a save, and for line values.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { Replays } from '../../extension/core/features/replay/replays.js';
import { findExecution } from '../../extension/core/storage/lookups.js';
import { LiveConsole } from '../../extension/core/workspace/live-console.js';
import { CLI, copyOfShop, DIST, tempFolder, writeFiles } from '../support/files.js';
import { run, until } from '../support/processes.js';
import { edit } from '../support/replay.js';
import { heading, median, round, target, timed } from './report.js';

const COUPON = 'src/flows/process-order/steps/apply-coupon.ts';

/** The first thousand run one after another, which gives their live time. The rest only have to be recorded. */
const ORDERS = `import { processOrder } from './flows/process-order/flow.js';
import { createServices } from './services/index.js';
import { startDatabase } from './services/start-database.js';
await startDatabase();
const services = createServices();
const order = (n) => processOrder.execute(
  { orderId: String(n), customerId: 'c' + (n % 10), items: [{ sku: 'beans', qty: 1 + (n % 3) }], coupon: n % 12 ? undefined : 'THREE-FOR-ONE', card: { cardNumber: '4242424242424242', approvedCents: 1610 * (1 + (n % 3)) } },
  services,
  { correlationId: (n < 3000 ? 'first-' : 'more-') + n },
).catch(() => {});
let n = 2000;
const start = performance.now();
while (n < 3000) await order(n++);
console.error('live', performance.now() - start);
await Promise.all(Array.from({ length: 20 }, async () => { while (n < 12_000) await order(n++); }));
`;

function replayerMegabytes() {
  const rows = execFileSync('ps', ['-o', 'rss=,args=', '--ppid', `${process.pid}`], { encoding: 'utf8' });
  return Number(/^\s*(\d+) .*replayer\.cjs/m.exec(rows)?.[1] ?? 0) / 1024;
}

async function replay() {
  const folder = writeFiles(copyOfShop(), { 'src/orders.ts': ORDERS });
  const directory = tempFolder('user');
  const live = new LiveConsole({ roots: [folder], dist: DIST, directory, maxExecutions: 50_000, log: console.error });
  live.discover();
  const { traces } = live;
  const command = ['node', CLI, 'run', '--replayable', '--', 'node', '--import', 'tsx', 'src/orders.ts'];
  const { stderr } = await run(command, folder, { PROSE_CONSOLE_DIR: directory });
  const liveMs = Number(/live ([\d.]+)/.exec(stderr)[1]);
  await until(
    () =>
      traces.store
        .flows()
        .get('process-order')
        .filter(({ status }) => status !== 'running').length === 10_000,
    60_000,
  );
  const replays = new Replays(traces, { dist: DIST, mayRun: () => true });

  const measure = async (what: object, count: number) => {
    let megabytes = 0;
    const watch = setInterval(() => (megabytes = Math.max(megabytes, replayerMegabytes())), 1000);
    const ms = await timed(() => replays.start(what));
    clearInterval(watch);
    assert.equal(replays.batch.replayed.filter(({ result }) => result.verdict === 'same').length, count);
    return { ms, megabytes };
  };
  const thousand = await measure({ query: 'flow:process-order id:first-*' }, 1000);
  const all = await measure({ isEverything: true }, 10_000);
  heading(
    `Replay: 1,000 orders took ${round(liveMs)} ms live and ${round(thousand.ms)} ms replayed, and 10,000 took ${round(all.ms)} ms`,
  );
  target('1,000 against their live time', thousand.ms / liveMs, 0.1, '×');
  target('10,000 against 1,000', all.ms / thousand.ms, 10, '×');
  target(
    `the replay's memory at 10,000, against ${round(thousand.megabytes)} MB at 1,000`,
    all.megabytes / thousand.megabytes,
    1.25,
    '×',
  );

  const [imports, saves, lines] = [[], [], []];
  const versions = ['(beans.qty *= 3)', 'beans.qty * 3'];
  const { id: execution } = findExecution(traces.store, 'first-2004');
  for (let turn = 0; turn < 5; turn++) {
    imports.push(await timed(() => run(['node', '--import', 'tsx', 'src/flows/process-order/flow.ts'], folder)));
    edit(folder, COUPON, versions[turn % 2], versions[1 - (turn % 2)]);
    const file = join(folder, COUPON);
    traces.index.notify({ file });
    saves.push(await timed(async () => replays.start({ flowKeys: await replays.flowsAffectedBy(file) }, [file])));
    assert.equal(replays.batch.replayed.length, 200);
    assert.equal(
      replays.batch.replayed.some(({ result }) => result.verdict === 'changed'),
      turn % 2 === 0,
    );
    lines.push(await timed(() => replays.lineValues({ execution, step: 4 })));
  }
  const allowed = 2 * median(imports) + 500;
  console.log(`  tsx imports the flow's file in ${round(median(imports))} ms`);
  target('from a save to the result of 200 executions', median(saves), allowed, ' ms');
  target('line values', median(lines), allowed, ' ms');
  replays.dispose();
  live.dispose();
}

export const benchmarks = { replay };
