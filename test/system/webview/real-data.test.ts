import assert from 'node:assert/strict';
import type { Page } from 'playwright-core';
import { CLI, project, writeFiles } from '../../support/files.js';
import { until } from '../../support/processes.js';
import { browserPage } from './page.js';

const AWKWARD = `import { createFlow } from '@celom/prose';
  const long = (name) => name.padEnd(80, '-and-then-some-more');
  const audit = createFlow('監査ログを書き込む').step('כתיבה', () => ({ ok: true })).build();
  let builder = createFlow(long('import-customers'))
    .step('load', () => ({ rows: Array.from({ length: 400 }, (_, id) => ({ id, name: 'ग्राहक ' + id, email: 'c' + id + '@example.com', note: 'a\\nb' })), region: 'eu' }))
    .step('count', ({ state }) => ({ count: state.rows.length }))
    .step('audit', async () => void (await audit.execute({ by: 'ฝ่ายบัญชี' }, {})));
  for (let n = 0; n < 36; n++) builder = builder.step(long('normalise' + n), () => ({ ['field' + n]: n }));
  const flow = builder.step(long('validate'), ({ input }) => {
    if (input.batchId % 2) throw new Error(JSON.stringify([{ code: 'invalid_type', path: ['rows', 3], message: 'Required' }], null, 2));
  }).map((input) => input).build();
  for (const batchId of [1, 2, 3]) await flow.execute({ source: 'crm\\nexport', batchId }, {}).catch(() => {});`;

const BUSY = `import { createFlow } from '@celom/prose';
  const flow = createFlow('tick').step('check', ({ input }) => { if (input.n % 10 === 0) throw new Error('no stock for ' + input.n); }).build();
  let n = 0;
  const next = () => flow.execute({ n: ++n }, {}, { correlationId: 't' + n }).catch(() => {});
  while (n < 300) await next();
  setInterval(next, 20);`;

const FAILS_ON_REQUEST = `import { existsSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { createFlow } from '@celom/prose';
  const flow = createFlow('pay').step('charge', ({ input }) => { if (input.isBad) throw new Error('declined'); }).build();
  await flow.execute({ isBad: false }, {});
  while (!existsSync('fail')) await sleep(50);
  await flow.execute({ isBad: true }, {}).catch(() => {});`;

describe('the panel, with the data that real apps have', function () {
  this.timeout(120_000);
  let page: Page;
  let folder: string;
  const { serve, runApp, keys, check, tab } = browserPage((opened) => (page = opened));
  const open = async (source: string) => {
    folder = project({ 'main.js': source });
    const address = await serve(['node', CLI], folder);
    runApp(folder);
    await page.goto(address);
    return address;
  };
  const option = (name: RegExp) => page.getByRole('option', { name });
  const button = (name: string | RegExp) => page.getByRole('button', { name, exact: true });

  it('keeps every row in its box, narrow and light, and wide and dark', async () => {
    await open(AWKWARD);
    for (const [width, colorScheme] of [
      [500, 'light'],
      [1400, 'dark'],
    ] as const) {
      await page.setViewportSize({ width, height: 900 });
      await page.emulateMedia({ colorScheme });
      await tab('Executions');
      await option(/failed.*batchId: 3, source: "crm\\nexport"/)
        .getByText('1 flow')
        .click();
      await option(/監査ログを書き込む.*ฝ่ายบัญชี/).waitFor();
      assert.equal(await page.getByRole('listbox').getByRole('option').count(), 4);
      await check(`awkward-first-page-${width}`);

      await button(/^Failure: .*import-customers/).click();
      await page.getByRole('region', { name: 'Error' }).waitFor();
      await check(`awkward-failure-${width}`);
      await page.getByRole('tree', { name: 'Steps' }).press('Home');
      await keys('ArrowDown', 'ArrowDown');
      const read = page.getByRole('region', { name: 'State it read' });
      await read.getByRole('treeitem', { name: /id name email note/ }).waitFor();
      await page.getByText('It returned the keys above.').waitFor();
      assert.doesNotMatch(await read.innerText(), /region/);
      await check(`awkward-inspector-${width}`);
      await read.getByRole('searchbox').fill('C377@');
      await read.getByRole('treeitem', { name: /rows\[377\]/ }).waitFor();
      assert.equal(await read.getByRole('treeitem').count(), 1);

      await button('Compare').click();
      await page
        .getByRole('combobox', { name: 'Execution A' })
        .getByText(/failed · batchId: 1/)
        .waitFor({ state: 'attached' });
      await check(`awkward-compare-${width}`);
      await button('Back').click();

      await tab('Graph');
      await page.locator('.has-failed').waitFor();
      await until(async () => (await page.locator('.has-failed').boundingBox()).y < 900);
      await check(`awkward-graph-${width}`);
      assert.match(await page.getByRole('combobox', { name: /lay over it/ }).innerText(), /completed · batchId: 2/);
      await tab('Catalog');
      await page.getByRole('table', { name: /Failures of/ }).waitFor();
      await check(`awkward-catalog-${width}`);
      await tab('Live');
      await option(/invalid_type/)
        .first()
        .waitFor();
      await check(`awkward-live-${width}`);
      await page.getByRole('combobox', { name: 'Search executions' }).fill('Required');
      await keys('Enter');
      await page.getByRole('heading', { name: '2 executions' }).waitFor();
      await check(`awkward-search-${width}`);
    }
  });

  it('withdraws its all-clear while it holds still, and says in search results what each was about', async () => {
    await open(FAILS_ON_REQUEST);
    const allClear = page.getByText('No recent failures or warnings.');
    await option(/completed pay/).hover();
    await allClear.waitFor();
    const before = await option(/completed pay/).boundingBox();
    writeFiles(folder, { fail: '' });
    await button('Show 1 new cause').waitFor();
    assert.equal(await allClear.count(), 0);
    assert.deepEqual(await option(/completed pay/).boundingBox(), before);
    await check('new-cause');
    await button('Show 1 new cause').click();
    await button(/^Failure: Error: declined/).waitFor();

    await page.getByRole('combobox', { name: 'Search executions' }).fill('flow:pay');
    await keys('Enter');
    await page.getByRole('region', { name: 'Search results' }).getByText('isBad: false').waitFor();
  });

  it('holds still at 50 executions a second, pages, and comes back as it was', async () => {
    const address = await open(BUSY);
    const list = page.getByRole('listbox', { name: 'Executions' });
    const whileMoreCome = async () => {
      const count = async () => parseInt((await button(/^[\d,]+ new$/).innerText()).replace(',', ''));
      const before = await count();
      await until(async () => (await count()) > before + 20);
    };
    await option(/t[3-9]\d\d/)
      .first()
      .waitFor();
    assert.equal(await button(/^Failure: Error: no stock for …/).count(), 1);
    await list.press('ArrowDown');
    await until(async () => (await keys('End'), (await option(/ t1 /).count()) > 0));
    await keys('PageUp', 'PageUp');
    const spot = () =>
      list.evaluate((element) =>
        [
          element.scrollTop,
          element.querySelector('[aria-selected=true]')?.textContent,
          element.matches(':focus'),
        ].join(),
      );
    const before = await spot();
    await whileMoreCome();
    assert.equal(await spot(), before);

    await keys('Enter');
    await page.locator('[aria-label="Steps"]:focus').waitFor();
    assert.match(page.url(), /token=.*&correlationId=/);
    await page.goBack();
    await until(async () => (await spot()) === before);
    await button(/^[\d,]+ new$/).click();
    await page.getByRole('combobox', { name: 'Status' }).selectOption('failed');
    await until(
      async () => (await option(/^completed tick/).count()) === 0 && (await option(/^failed tick/).count()) > 0,
    );
    await page.reload();
    assert.equal(await page.getByRole('combobox', { name: 'Status' }).inputValue(), 'failed');

    await tab('Live');
    await page.getByRole('searchbox').fill('nothing like it');
    await page.getByText(/No match in the events since/).waitFor();
    await page.getByRole('searchbox').fill('');
    await button('Pause').click();
    const events = page.getByRole('listbox', { name: 'Events' });
    await whileMoreCome();
    const paused = await events.innerText();
    await events.getByRole('option').last().click();
    await page.getByRole('region', { name: 'Inspector' }).waitFor();
    await button('Back').click();
    await whileMoreCome();
    assert.equal(await events.innerText(), paused);

    await page.goto(`${address}&view=graph&correlationId=t10`);
    await page.locator('.has-failed').waitFor();
    await page.goto(`${address}&correlationId=nobody`);
    await page.getByRole('heading', { name: 'No execution has the id nobody' }).waitFor();
  });
});
