import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { CLI, project, ROOT, tempFolder, writeFiles } from '../../support/files.js';
import { until } from '../../support/processes.js';
import { browserPage } from './page.js';

describe('the panel in a browser, 500 px wide', function () {
  this.timeout(90_000);
  const { serve, runApp, keys, check, tab, running } = browserPage((opened) => (page = opened));
  let page: Page;

  it('shows the example that npm start runs, and works by keyboard', async () => {
    const address = await serve(['node', '--import', 'tsx', 'scripts/start.ts', '--browser'], ROOT);
    await page.goto(address);
    const failed = page.getByRole('option', { name: /failed process-order order-1042/ });
    await failed.waitFor();
    await check('latest');
    await page.getByRole('combobox', { name: 'Status' }).press('Tab');
    await until(async () => {
      await keys('ArrowDown');
      return (await failed.getAttribute('aria-selected')) === 'true';
    });
    await keys('Enter');
    await page.getByText('GatewayError: card declined').waitFor();
    await check('failure');

    await page.locator('[aria-label="Steps"]:focus').waitFor();
    await keys('ArrowUp', 'ArrowUp');
    await page.getByRole('treeitem', { name: /qty 1 → 3/ }).waitFor();
    const axis = () => page.locator('.axis').innerText();
    const whole = await axis();
    await keys('+', '+');
    const zoomed = await axis();
    await keys('Shift+ArrowRight', 'Shift+ArrowRight');
    assert.equal(new Set([whole, zoomed, await axis()]).size, 3);
    await keys('0', 'Enter');
    assert.match(await page.locator('dialog [aria-current="true"]').innerText(), /export function applyCoupon/);
    await check('source');
    // From the last branch's query to the branch, which folds, and on to the group, which folds too.
    await keys('Escape', 'ArrowUp', 'ArrowLeft', 'ArrowLeft', 'ArrowLeft', 'ArrowLeft');
    await page.getByRole('treeitem', { name: /loadStock/ }).waitFor({ state: 'detached' });
    assert.equal(await axis(), whole);

    await page.getByRole('tab', { name: 'Executions' }).focus();
    await keys('ArrowRight');
    await page.getByRole('option', { name: /chargePayment/ }).waitFor();
    await keys('ArrowRight');
    await page
      .getByRole('table', { name: /Steps of/ })
      .getByRole('button', { name: 'p95' })
      .press('Enter');
    const cells = await page
      .getByRole('table', { name: /Steps of/ })
      .locator('tbody td:nth-child(4)')
      .allInnerTexts();
    const times = cells
      .map((text) => parseFloat(text) * (/ s$/.test(text) ? 1000 : /µs/.test(text) ? 0.001 : 1))
      .filter(Boolean);
    assert.ok(times.length > 3);
    assert.deepEqual(
      times,
      times.toSorted((a, b) => b - a),
    );
    await check('catalog');
    await page.getByRole('listbox', { name: /Latency/ }).focus();
    await keys('Home', 'Enter');
    await page.getByText('order-1037').waitFor();

    await page.goto(`${address}&correlationId=order-1040`);
    await page
      .getByRole('list', { name: 'Validation issues' })
      .getByText('Not in the catalog (got "teapot")')
      .waitFor();
    await page.emulateMedia({ colorScheme: 'dark' });
    await check('validation');
    await page.getByRole('button', { name: 'More actions' }).press('Enter');
    const [download] = await Promise.all([page.waitForEvent('download'), keys('ArrowDown', 'Enter')]);
    assert.match(readFileSync(await download.path(), 'utf8'), /^\{"type":"header"[^]*"callerId":"order-1040"/);
    await keys('/');
    await page.keyboard.type('status:rej');
    await page.getByRole('option', { name: 'status:rejected' }).waitFor();
    await keys('ArrowDown', 'Enter', 'Enter');
    await page.getByRole('heading', { name: '2 executions' }).waitFor();
    await check('search');

    await tab('Live');
    await page.getByRole('searchbox', { name: 'Filter events' }).fill('refund-order flow.end');
    await page.getByRole('option', { name: /completed/ }).click();
    await page.getByText('Resumed from a checkpoint.').waitFor();
    await page.getByRole('region', { name: 'Inspector' }).waitFor();
    await check('durable');
    await tab('Live');
    await page.getByRole('searchbox', { name: 'Filter events' }).fill('');
    await page.getByRole('button', { name: 'Pause' }).click();
    const paused = await page.getByRole('listbox').innerText();
    await page.getByText(/\d+ new/).waitFor();
    assert.equal(await page.getByRole('listbox').innerText(), paused);
  });

  it('grows a running bar, and keeps a long flow and a large value readable', async () => {
    const steps = Array.from(
      { length: 19 },
      (_, n) =>
        `.stepIf('check${n}', (c) => c.input.n % ${n + 2} === 0, () => ({ k${n}: 1 })).pipe(audited('part${n}'))`,
    ).join('');
    const folder = project({
      'main.js': `import { createFlow } from '@celom/prose';
        const audited = (name) => (b) => b.step(name, (c) => ({ last: c.state.k0 })).breakIf((c) => c.input.n === 7);
        const flow = createFlow('long').step('rows', () => ({ rows: Array.from({ length: 9000 }, (_, id) => ({ id })) }))${steps}
          .parallel('fan', 'deep', ...[1, 2, 3].map(() => () => {})).step('wait', ({ input }) => input.n || new Promise((done) => setTimeout(done, 60000))).build();
        for (const n of [6, 7, 12, 0]) await flow.execute({ n }, {}, { correlationId: 'n' + n });`,
    });
    await page.goto(`${await serve(['node', CLI], folder)}&correlationId=n0`);
    runApp(folder);
    await page.getByRole('treeitem', { name: /rows/ }).first().click();
    await page.getByRole('treeitem', { name: '8,995 more' }).click();
    await page.getByRole('tree', { name: 'State change' }).press('End');
    await page.getByRole('treeitem', { name: '8999 8999' }).waitFor();
    assert.ok((await page.getByRole('treeitem').count()) < 120);
    const elapsed = () => page.locator('.kind-flow .duration').innerText();
    const before = await elapsed();
    await until(async () => (await elapsed()) !== before);
    await tab('Graph');
    await page.getByRole('combobox', { name: /Executions/ }).selectOption('');
    await page.getByRole('option', { name: /check0/ }).click();
    await page.getByRole('region', { name: 'Data flow' }).getByRole('heading', { name: 'check0' }).waitFor();
    await check('graph-60');
  });

  it('is what startServer shows at / when prose-console is installed', async () => {
    const folder = writeFiles(tempFolder(), {
      'main.mjs': `import { createFlow } from '@celom/prose'; import { consoleObserver, startServer } from 'prose-observer';
        const observer = consoleObserver(); const server = await startServer({ eventStream: observer.events, port: 0 });
        await createFlow('embedded').step('only', () => ({ a: 1 })).build().execute({}, {}, { observer });
        console.log('Prose Console: ' + server.url + '/?correlationId=' + observer.events.listExecutions()[0].correlationId);
        process.stdin.resume();`,
    });
    mkdirSync(join(folder, 'node_modules'));
    for (const [name, target] of [
      ['prose-console', '.'],
      ['prose-observer', 'observer'],
      ['@celom', 'node_modules/@celom'],
    ])
      symlinkSync(join(ROOT, target), join(folder, 'node_modules', name), 'junction');
    await page.goto(await serve(['node', 'main.mjs'], folder));
    await page.getByRole('treeitem', { name: /completed only/ }).waitFor();

    // Only its input keeps the app alive. The console that it now holds must not.
    const [app] = running;
    app.child.stdin.end();
    assert.equal((await app.ended).code, 0);
  });
});
