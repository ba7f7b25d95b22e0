import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assertAccessible, assertFits, screenshot } from '../../support/browser.js';
import { CLI, copyOfShop, writeFiles } from '../../support/files.js';
import { run, sleep, until } from '../../support/processes.js';
import { runShopWithSpans, startJaeger } from '../../support/telemetry.js';
import { THEMES, Workbench } from './support/workbench.js';

const STEP_FILE = 'src/flows/process-order/steps/apply-coupon.ts';

describe('from a failure to its fix, in a real editor', function () {
  this.timeout(180_000);
  let editor: Workbench;
  let shop: string;

  const button = (name: string | RegExp) => editor.panel.getByRole('button', { name, exact: true });
  const step = (name: string) =>
    editor.panel.getByRole('tree', { name: 'Steps' }).getByRole('treeitem', { name: new RegExp(`\\b${name}\\b`) });
  const menu = async (label: string, item: string) => {
    await button(label).click();
    await editor.panel.getByRole('menuitem', { name: item }).click();
  };
  const dialog = () => editor.page.locator('.monaco-dialog-box');
  const search = async (query: string) => {
    await editor.panel.getByRole('combobox', { name: 'Search executions' }).fill(query);
    await editor.page.keyboard.press('Enter');
  };
  const openFailure = async () => {
    await search('id:order-1042 status:failed -is:rerun');
    await editor.panel.getByRole('option', { name: /order-1042/ }).click();
    await step('applyCoupon').click();
  };
  const check = async (name: string) => {
    await sleep(300);
    await screenshot(editor.page, name);
    await assertFits(await editor.panelFrame(), name);
    await assertAccessible(await editor.panelFrame(), name);
  };

  before(async () => {
    shop = writeFiles(copyOfShop(), { 'bad.prose.jsonl': '\nnot a trace' });
    editor = await Workbench.open(shop, { isFirstUse: true });
    await editor.openSidebar();
  });
  afterEach(async function () {
    if (this.currentTest?.isFailed()) await screenshot(editor.page, `failed ${this.currentTest.title}`);
  });
  after(async () => {
    await editor?.command('Terminal: Kill All Terminals').catch(() => {});
    await editor?.close();
  });

  it('fails, stops in the step with the recorded state, is fixed, reruns after the restart, and compares', async () => {
    await editor.command('Prose: Run with Console');
    await editor.pick('npm run dev');
    await editor.page
      .getByText(/Prose Console keeps executions in/)
      .first()
      .waitFor({ timeout: 40_000 });
    await editor.command('Notifications: Clear All Notifications');
    await editor.panel.getByRole('option', { name: /order-1042.*card declined/ }).waitFor();
    await editor.command('View: Toggle Panel Visibility');
    await openFailure();

    await menu('Step actions', 'Debug from this step');
    await dialog()
      .getByText(/6 steps will run in shop, with real side effects: applyCoupon, priceOrder, chargePayment/)
      .waitFor();
    await screenshot(editor.page, 'rerun-dialog');
    await dialog().getByRole('button', { name: 'Debug' }).click();
    await editor.page.locator('.debug-top-stack-frame-line').waitFor({ timeout: 40_000 });
    await editor.cursorAt('apply-coupon.ts', /^Ln 8, /);
    await screenshot(editor.page, 'debugger');
    await editor.command('Debug Console: Focus on Debug Console View');
    await editor.page.keyboard.insertText("'qty is ' + ctx.state.cart.items[2].qty");
    await editor.page.keyboard.press('Enter');
    await editor.page.locator('.repl').getByText("'qty is 1'").first().waitFor();
    await editor.command('Debug: Continue');
    await editor.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });
    await editor.command('View: Toggle Panel Visibility');

    writeFiles(shop, {
      [STEP_FILE]: readFileSync(join(shop, STEP_FILE), 'utf8').replace('(beans.qty *= 3)', 'beans.qty * 3'),
    });
    await until(
      async () => (
        await search('flow:process-order id:order-1042 status:completed'),
        await sleep(500),
        editor.panel.getByRole('option', { name: /order-1042/ }).count()
      ),
      40_000,
    );
    await openFailure();
    await button('Rerun').click();
    await dialog()
      .getByText(/dependencies that the app registered[^]*asked for input\.card\.cardNumber/)
      .waitFor();
    await dialog().getByRole('button', { name: 'Rerun' }).click();
    await editor.answer('4242424242424242');

    const compare = editor.panel.getByRole('region', { name: 'Compare' });
    await compare.getByRole('columnheader', { name: /B completed order-1042.*rerun/ }).waitFor();
    await compare
      .getByText('They part at applyCoupon, in their state. Then at chargePayment: failed in A, completed in B.')
      .waitFor();
    await compare.getByRole('row', { name: 'cart.items[2].qty 3 1' }).waitFor();
    await check('compare');
  });

  it('reruns with an edited input', async () => {
    await button('Back to the timeline').click();
    await menu('More actions', 'Rerun with edited input');
    await editor.page.locator('.view-line', { hasText: '"orderId"' }).getByText('1042').dblclick();
    await editor.page.keyboard.insertText('77');
    await screenshot(editor.page, 'edited-input');
    await editor.page.getByRole('button', { name: 'Rerun with this input' }).click();
    await dialog().getByRole('button', { name: 'Rerun' }).click();
    await editor.panel.getByRole('row', { name: /^orderId "1042" "[^"]*77/ }).waitFor();
    await editor.page.locator('.view-line', { hasText: '"orderId"' }).click();
    await editor.command('View: Revert and Close Editor');
  });

  it('says who changed a value, and finds the executions that have it', async () => {
    await openFailure();
    await editor.panel.getByRole('treeitem', { name: /qty 1 → 3/ }).click();
    await button('Who changed this?').click();
    const writers = editor.panel.getByRole('region', { name: 'Who changed this' });
    await until(async () =>
      /buildCart absent → 1 .*build-cart\.ts.* applyCoupon 1 → 3 in place/.test(
        (await writers.innerText()).replace(/\s+/g, ' '),
      ),
    );
    await check('who-changed');
    await button('Find executions with this value').click();
    await editor.panel
      .getByRole('option', { name: /order-1042.*applyCoupon › state\.cart\.items\[2\]\.qty 3/ })
      .first()
      .waitFor();
  });

  it('completes a query and points at a mistake, and is accessible in every theme', async () => {
    const box = editor.panel.getByRole('combobox', { name: 'Search executions' });
    for (const theme of Object.keys(THEMES).reverse() as (keyof typeof THEMES)[]) {
      await editor.setTheme(theme);
      await search('declined durtion>1s');
      await editor.panel.getByText('Did you mean duration?').waitFor();
      await check(`mistake-${theme}`);
      await search('beans');
      await box.fill('beans status:');
      await editor.panel.getByRole('option', { name: 'status:rejected' }).waitFor();
      await check(`search-${theme}`);
      for (const key of ['ArrowDown', 'Enter', 'Enter']) await box.press(key);
      await editor.panel
        .getByRole('listbox', { name: 'Results of beans status:failed' })
        .getByRole('option', { name: /order-1042 chargePayment/ })
        .click();
      await button('Compare').click();
      await editor.panel.getByText('they part here').waitFor();
      await check(`compare-${theme}`);
    }
  });

  it('sets a breakpoint for one input, writes a test, and copies a prompt', async () => {
    await openFailure();
    await menu('Step actions', 'Break on this step');
    await editor.pick('ctx.input?.orderId === ');
    await editor.page.locator('.codicon-debug-breakpoint-conditional').first().waitFor();
    await step('priceOrder').click();
    await menu('Step actions', 'Create test from step');
    await editor.page.locator('.tab.active', { hasText: 'price-order.test.ts' }).waitFor();
    await screenshot(editor.page, 'recorded-test');
    assert.equal(
      (await run(['node', '--import', 'tsx', '--test', 'src/flows/process-order/steps/price-order.test.ts'], shop))
        .code,
      0,
    );
    await menu('More actions', 'Copy as prompt');
    await until(async () =>
      /^# An execution of a flow that failed/.test(await editor.page.evaluate('navigator.clipboard.readText()')),
    );
  });

  it('filters the tree by a query, and pins an execution', async () => {
    await menu('More actions', 'Pin');
    await editor.openSidebar();
    await editor.command('Prose: Filter Executions');
    await editor.answer('state.totalCents=7680 is:pinned');
    await editor.item(/^onboard-user/).waitFor({ state: 'detached' });
    await editor.expand(/^process-order/);
    await editor.item(/^order-1042, failed.*pinned/).waitFor();
    assert.equal(
      await editor.page
        .locator('.sidebar')
        .getByRole('treeitem', { name: /^order-/ })
        .count(),
      1,
    );
    await screenshot(editor.page, 'filter');
    await editor.command('Prose: Show All Executions');
  });

  it('exports a trace file, which opens read-only and links to the source', async () => {
    await menu('More actions', 'Export as a trace file');
    await editor.page.getByRole('button', { name: 'OK', exact: true }).click();
    await editor.page.getByText('Wrote 1 execution to order-1042.prose.jsonl').first().waitFor();
    await editor.command('View: Close All Editors');
    await editor.openFile('order-1042.prose.jsonl');
    await editor.panel.getByText('GatewayError: card declined').waitFor();
    assert.equal(await button('Rerun').count(), 0);
    await check('trace-file');
    await step('applyCoupon').dblclick();
    await editor.cursorAt('apply-coupon.ts', 'Ln 7, Col 17');

    await editor.command('View: Close All Editors');
    await editor.openFile('bad.prose.jsonl');
    await editor.panel
      .getByText(/bad\.prose\.jsonl, line 2: this is neither/)
      .first()
      .waitFor();
  });

  it('opens a production failure from its address in Jaeger', async () => {
    const jaeger = await startJaeger();
    try {
      const [id] = await runShopWithSpans(copyOfShop(), 'zipkin', jaeger.zipkinUrl, { values: true });
      await until(async () => (await (await fetch(`${jaeger.url}/api/traces/${id}`)).text()).includes('POST /orders'));
      await editor.command('Prose: Open Jaeger Trace');
      await editor.answer(`${jaeger.url}/trace/${id}`);
      await editor.panel.getByText('GatewayError: card declined').waitFor();
    } finally {
      await jaeger.stop();
    }
    await step('POST /charges').first().waitFor();
    await check('jaeger');
    await step('chargePayment').dblclick();
    await editor.cursorAt('charge-payment.ts', 'Ln 6, Col 23');
  });

  it('keeps the history on disk once the app has gone, until it is cleared', async () => {
    await editor.command('Terminal: Kill All Terminals');
    await editor.page.getByText('No app is connected.').waitFor();
    const kept = async () =>
      JSON.parse((await run(['node', CLI, 'search', 'is:pinned', '--json'], shop, editor.env)).stdout).length;
    assert.equal(await kept(), 1);
    await editor.command('Prose: Clear History');
    await dialog().getByRole('button', { name: 'Clear' }).click();
    await editor.item(/^process-order.*never run/).waitFor();
    assert.equal(await kept(), 0);
  });
});
