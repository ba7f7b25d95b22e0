// The packaged extension in a real editor: its pauses while executions pour in, and what a long history costs its user.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { project, ROOT, tempFolder, writeFiles } from '../support/files.js';
import { run, sleep } from '../support/processes.js';
import { Panel } from '../system/editor/support/panel.js';
import { Workbench } from '../system/editor/support/workbench.js';
import { heading, median, round, target, timed } from './report.js';

/** An extension beside ours, in the same host, which notes the longest pause of each half second. */
function extensionsWithStopwatch(log: string) {
  const manifest = {
    name: 'stopwatch',
    publisher: 'tests',
    version: '1.0.0',
    engines: { vscode: '^1.101.0' },
    main: 'main.cjs',
    extensionKind: ['workspace'],
    activationEvents: ['*'],
  };
  const code = `const pauses = require('perf_hooks').monitorEventLoopDelay({ resolution: 1 });
    pauses.enable();
    setInterval(() => (require('fs').appendFileSync(${JSON.stringify(log)}, pauses.max / 1e6 + '\\n'), pauses.reset()), 500);`;
  const extensions = tempFolder('extensions');
  writeFiles(join(extensions, 'tests.stopwatch-1.0.0'), { 'package.json': JSON.stringify(manifest), 'main.cjs': code });
  return extensions;
}

/** In the page: from the click to the frame after the timeline and the inspector are both there. */
const CLICK = (row) =>
  new Promise((done) => {
    const began = performance.now();
    row.click();
    const timer = setInterval(() => {
      if (!document.querySelector('.inspector .row')) return;
      clearInterval(timer);
      requestAnimationFrame(() => done(performance.now() - began));
    }, 1);
  });

async function measure(count: number) {
  const [folder, log] = [project({}), join(tempFolder(), 'pauses')];
  const editor = new Workbench();
  const panel = new Panel(editor);
  await editor.open(folder, { extensions: extensionsWithStopwatch(log) });
  try {
    await editor.openSidebar();
    await editor.command('Prose: Open Console');
    await panel.openTab('Catalog');
    await sleep(3000);
    writeFileSync(log, '');
    const { stdout } = await run(
      ['node', '--import', 'tsx', join(ROOT, 'test/bench/busy-app.ts'), `${count}`],
      folder,
      editor.env,
    );
    const lag = await timed(() =>
      editor.item(new RegExp(`^order.* ${count.toLocaleString('en-US')} runs`)).waitFor({ timeout: 120_000 }),
    );
    const pauses = readFileSync(log, 'utf8')
      .trim()
      .split('\n')
      .map(Number)
      .sort((a, b) => b - a);

    const clicks = [];
    for (let turn = 0; turn < 15; turn++) {
      await editor.command('Prose: Search Executions');
      await editor.answer('Search Executions', `id:order-${count - turn}`);
      await panel.button('Search again').waitFor();
      await sleep(200);
      clicks.push(await panel.option(new RegExp(`order-${count - turn}\\b`)).evaluate(CLICK));
    }
    await editor.command('View: Close All Editors');
    const activations = [];
    for (let turn = 0; turn < 3; turn++) {
      // The folder names no Prose package, so the extension sleeps until its sidebar is opened.
      await editor.command('View: Show Explorer');
      await editor.reload();
      await sleep(8000);
      activations.push(await timed(() => editor.openSidebar().then(() => editor.item(/^order.* runs/).waitFor())));
    }
    return { rate: Number(stdout), lag, pauses, click: median(clicks), activation: median(activations) };
  } finally {
    await editor.close();
  }
}

async function editor() {
  await run(['npm', 'run', 'package'], ROOT);
  const [short, long] = [await measure(100), await measure(100_000)];
  const { rate, lag, pauses } = long;
  heading(
    `In the editor: 100,000 executions came at ${rate} a second, and the sidebar had counted them all ${round(lag)} ms later`,
  );
  console.log(
    `  of ${pauses.length} half seconds, ${pauses.filter((ms) => ms > 50).length} had a pause over 50 ms, and the median one's longest was ${round(median(pauses))} ms`,
  );
  target('the longest pause of the extension host', pauses[0], 50, ' ms');
  for (const name of ['activation', 'click'] as const)
    target(
      `${name} with 100,000 (${round(long[name])} ms) against 100 (${round(short[name])} ms)`,
      long[name] / short[name],
      1.2,
      '×',
    );
}

export const benchmarks = { editor };
