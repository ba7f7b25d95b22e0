import { launchBrowser } from '../support/browser.js';
import { CLI, project, tempFolder } from '../support/files.js';
import { run, sleep, start } from '../support/processes.js';
import { heading, median, round, target } from './report.js';

const APP = `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
  const observer = consoleObserver({ limits: { maxValueSize: 1e7, maxItems: 1e5 } });
  const rows = Array.from({ length: 50000 }, (_, id) => ({ id, sku: 'sku-' + id, note: 'x'.repeat(60) }));
  for (const [name, steps, result] of [['small', 10, () => ({ n: 1 })], ['long', 10000, (n) => ({ n })], ['heavy', 1, () => ({ rows })]]) {
    let builder = createFlow(name);
    for (let n = 0; n < steps; n++) builder = builder.step('step' + n, () => result(n));
    await builder.build().execute({}, {}, { observer });
  }`;

/** In the page: from the click to the frame after the timeline and the inspector are both there. */
const OPEN = `(name) => new Promise((done) => {
  const began = performance.now();
  [...document.querySelectorAll('[role=option]')].find((row) => row.textContent.startsWith(name)).click();
  const look = () => requestAnimationFrame(document.querySelector('.pane-state .row') ? () => done(performance.now() - began) : look);
  look();
})`;

const SCROLL = `(async () => {
  const [list, frames] = [document.querySelector('.timeline .list'), []];
  for (let frame = 0, last = performance.now(); frame < 120; frame++) {
    list.scrollTop += 400;
    await new Promise(requestAnimationFrame);
    frames.push(-last + (last = performance.now()));
  }
  return [frames, list.querySelectorAll('.row').length];
})()`;

async function panel() {
  const [folder, env] = [project({ 'main.js': APP }), { PROSE_CONSOLE_DIR: tempFolder('user') }];
  const server = start(['node', CLI], folder, env);
  const [, url] = await server.printed(/Prose Console: (\S+)/);
  await run(['node', 'main.js'], folder, env);
  const browser = await launchBrowser();
  const page = await browser.newPage({ viewport: { width: 900, height: 900 } });
  await page.goto(url);
  await page.getByRole('option', { name: /heavy/ }).waitFor();
  await sleep(2000);
  const times = { small: [], long: [], heavy: [] };
  let scrolled: [number[], number];
  for (let turn = 0; turn < 5; turn++) {
    for (const name of Object.keys(times)) {
      times[name].push(await page.evaluate(`(${OPEN})('${name}')`));
      if (name === 'long') scrolled = await page.evaluate(SCROLL);
      await page.getByRole('button', { name: 'Back' }).click();
      await sleep(300);
    }
  }
  await browser.close();
  await server.stop();
  const small = median(times.small);
  heading(`Opening an execution from disk in the panel, median of 5: a small one ${round(small)} ms`);
  target('10,000 rows', median(times.long), 2 * small + 200, ' ms');
  target('a 5 MB value', median(times.heavy), 2 * small + 200, ' ms');
  console.log(
    `  scrolling 10,000 rows: a frame every ${round(median(scrolled[0]))} ms, with ${scrolled[1]} rows in the page`,
  );
}

export const benchmarks = { panel };
