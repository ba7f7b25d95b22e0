import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { screenshot } from '../../support/browser.js';
import { CLI, copyOfShop } from '../../support/files.js';
import { run, until } from '../../support/processes.js';
import { runShopWithSpans, startJaeger } from '../../support/telemetry.js';
import { EVERY_THEME } from './support/settings.js';
import { sharedWindow } from './support/shared-window.js';
import { HISTORY_ANNOUNCED } from './support/workbench.js';

const STEPS = 'src/flows/process-order/steps';

describe('from a failure to its fix, in a real editor', function () {
  this.timeout(180_000);
  const { editor, panel, shop } = sharedWindow({ 'bad.prose.jsonl': '\nnot a trace' });

  async function pinOpenExecution() {
    await panel.chooseFromMenu('More actions', 'Pin');
    await panel.root.getByText('pinned', { exact: true }).waitFor();
  }

  it('fails, stops in the step with the recorded state, is fixed, reruns after the restart, and compares', async () => {
    rmSync(join(editor.env.PROSE_CONSOLE_DIR, HISTORY_ANNOUNCED));
    const notice = editor.page.getByText(/Prose Console keeps executions in/).first();
    await Promise.all([shop.runWithConsole('dev'), notice.waitFor({ timeout: 60_000 })]);
    await editor.command('Notifications: Clear All Notifications');
    await panel.option(/order-1042.*card declined/).waitFor();
    await shop.findFailure();

    await panel.chooseFromMenu('Step actions', 'Debug in the app from this step');
    await editor.dialog
      .getByText(/6 steps will run in shop, with real side effects: applyCoupon, priceOrder, chargePayment/)
      .waitFor();
    await screenshot(editor.page, 'rerun-dialog');
    await editor.dialog.getByRole('button', { name: 'Debug' }).click();
    await editor.page.locator('.debug-top-stack-frame-line').waitFor({ timeout: 40_000 });
    await editor.cursorAt('apply-coupon.ts', /^Ln 8, /);
    await screenshot(editor.page, 'debugger');
    await editor.command('Debug Console: Focus on Debug Console View');
    await editor.page.locator('.repl-input-wrapper .monaco-editor.focused').waitFor();
    await editor.page.keyboard.insertText("'qty is ' + ctx.state.cart.items[2].qty");
    await editor.page.keyboard.press('Enter');
    await editor.page.locator('.repl').getByText("'qty is 1'").first().waitFor();
    await editor.command('Debug: Continue');
    await editor.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });
    await editor.command('View: Toggle Panel Visibility');

    shop.replace(`${STEPS}/apply-coupon.ts`, '(beans.qty *= 3)', 'beans.qty * 3');
    // A search looks once, so it is repeated until the restarted app has taken the order.
    await until(async () => {
      await panel.search('flow:process-order id:order-1042 status:completed');
      await panel.button('Search again').waitFor();
      return panel.option(/order-1042/).count();
    }, 40_000);
    await shop.findFailure();
    await panel.chooseFromMenu('More actions', 'Rerun in the app, with side effects');
    await editor.dialog
      .getByText(/dependencies that the app registered[^]*asked for input\.card\.cardNumber/)
      .waitFor();
    await editor.dialog.getByRole('button', { name: 'Rerun' }).click();
    await editor.answer('Rerun: value 1 of 1', '4242424242424242');

    const compare = panel.region('Compare');
    await compare.getByRole('columnheader', { name: /B completed order-1042.*rerun/ }).waitFor();
    await compare
      .getByText(
        'First difference: the state after applyCoupon. The paths differ at chargePayment (failed in A, completed in B).',
      )
      .waitFor();
    await compare.getByRole('row', { name: 'cart.items[2].qty 3 1' }).waitFor();
    await compare.getByRole('row', { name: 'sent.body.cents 7680 4460', exact: true }).waitFor();
    assert.equal(await compare.getByRole('row', { name: /^POST .*charges$/ }).count(), 1);
    await editor.openSidebar();
    await panel.check('compare');

    // A value that no step needs can be left out.
    await shop.findFailure();
    await panel.chooseFromMenu('More actions', 'Rerun in the app, with side effects');
    await editor.dialog.getByRole('button', { name: 'Rerun' }).click();
    await editor.answer('Rerun: value 1 of 1', '');
    await compare.getByRole('row', { name: /^input\.card\.cardNumber .* (undefined|absent)/ }).waitFor();
  });

  it('reruns with an edited input', async () => {
    await shop.runWithConsole('start');
    await shop.findFailure();
    await panel.button('Compare').click();
    await panel.button('Back').click();
    shop.replace(`${STEPS}/apply-coupon.ts`, '(beans.qty *= 3)', 'beans.qty * 3');
    await panel.text('A source file of this flow has been edited').waitFor();

    await panel.chooseFromMenu('More actions', 'Rerun in the app with edited input');
    const lens = editor.page.getByRole('button', { name: 'Rerun with this input' });
    // The lens moves the lines down when it appears.
    await lens.waitFor();
    await editor.line('"orderId"').getByText('1042').dblclick();
    await editor.page.keyboard.insertText('77');
    await screenshot(editor.page, 'edited-input');
    await lens.click();
    await editor.dialog.getByText('The app started before the last edit of process-order.').waitFor();
    await editor.dialog.getByRole('button', { name: 'Rerun' }).click();
    await panel.root.getByRole('row', { name: /^input\.orderId "1042" "[^"]*77/ }).waitFor();
  });

  it('says who changed a value, and finds the executions that have it', async () => {
    await shop.runWithConsole('once');
    await shop.findFailure();

    await panel.root.getByRole('treeitem', { name: /qty 1 → 3/ }).click();
    await panel.button('Who changed this?').click();
    await until(async () => {
      const writers = await panel.region('Who changed this').innerText();
      return /buildCart absent → 1 .*build-cart\.ts.* applyCoupon 1 → 3 in place/.test(writers.replace(/\s+/g, ' '));
    });
    await panel.check('who-changed');
    await panel.button('Find executions with this value').click();
    await panel.option(/order-1042.*applyCoupon › state\.cart\.items\[2\]\.qty 3/).waitFor();
  });

  it('completes a query and points at a mistake, and is accessible in every theme', async () => {
    await editor.openFile(`${STEPS}/apply-coupon.ts`);
    await shop.runWithConsole('once');

    for (const theme of EVERY_THEME) {
      await editor.setTheme(theme);
      await panel.search('declined durtion>1s');
      await panel.text('Did you mean duration?').waitFor();
      await panel.check(`mistake-${theme}`);

      await panel.search('beans');
      await panel.button('Search again').waitFor();
      await panel.searchBox.fill('beans status:');
      await panel.option('status:rejected').waitFor();
      await panel.check(`search-${theme}`);

      for (const key of ['ArrowDown', 'Enter', 'Enter']) await panel.searchBox.press(key);
      const results = panel.root.getByRole('listbox', { name: 'Results of beans status:failed' });
      await results.getByRole('option', { name: /order-1042 chargePayment/ }).click();
      await panel.button('Compare').click();
      await panel.text('differs here').waitFor();
      await panel.check(`compare-${theme}`);
    }
  });

  it('sets a breakpoint for one input, writes a test, and copies a prompt', async () => {
    await shop.runWithConsole('once');
    await shop.findFailure();

    await panel.chooseFromMenu('Step actions', 'Break on this step');
    await editor.pick('ctx.input?.orderId === ');
    await editor.page.locator('.codicon-debug-breakpoint-conditional').first().waitFor();
    await editor.page.getByText('No debugger is attached').first().waitFor();
    await editor.command('Notifications: Clear All Notifications');

    await panel.selectStep('priceOrder');
    await panel.chooseFromMenu('Step actions', 'Create test from step');
    await editor.activeTab('price-order.test.ts').waitFor();
    await screenshot(editor.page, 'recorded-test');
    const { code, stdout } = await run(
      ['node', '--import', 'tsx', '--test', `${STEPS}/price-order.test.ts`],
      shop.folder,
    );
    assert.equal(code, 0, stdout);

    await panel.chooseFromMenu('More actions', 'Copy as prompt');
    await until(async () => /^# An execution of a flow that failed/.test(await editor.clipboard()));
  });

  it('filters the tree by a query, and pins an execution', async () => {
    // The second run gives an execution that matches in all but the pin.
    await shop.runOnce();
    await shop.runOnce();
    await editor.item(/^process-order.*14 runs/).waitFor();
    await shop.openFailure();
    await pinOpenExecution();

    const query = 'state.totalCents=7680 is:pinned';
    await editor.command('Prose: Filter Executions');
    await editor.quickInput.getByText('All executions').waitFor();
    await editor.type(query);
    await editor.pick(query);
    await editor.item(/^onboard-user/).waitFor({ state: 'detached' });
    await editor.expand(/^process-order/);
    await editor.item(/^order-1042, failed.*pinned/).waitFor();
    assert.equal(await editor.items(/^order-/).count(), 1);
    await screenshot(editor.page, 'filter');
  });

  it('exports a trace file, which opens read-only and links to the source', async () => {
    await shop.runWithConsole('once');
    await shop.findFailure();

    await panel.chooseFromMenu('More actions', 'Export as a trace file');
    await until(async () => (await editor.quickInput.getByRole('textbox').inputValue()).endsWith('.prose.jsonl'));
    await editor.quickInput.getByRole('button', { name: 'OK', exact: true }).click();
    await editor.page.getByText('Wrote 1 execution to order-1042.prose.jsonl').first().waitFor();
    await editor.command('View: Close All Editors');
    await editor.openFile('order-1042.prose.jsonl');
    await panel.text('GatewayError: card declined').waitFor();
    await panel.button('More actions').click();
    assert.doesNotMatch(await panel.root.getByRole('menu').innerText(), /Rerun/);
    await editor.page.keyboard.press('Escape');
    await panel.check('trace-file');
    await panel.step('applyCoupon').dblclick();
    await editor.cursorAt('apply-coupon.ts', 'Ln 7, Col 17');

    await editor.command('View: Close All Editors');
    await editor.openFile('bad.prose.jsonl');
    const problem = panel.text(/bad\.prose\.jsonl, line 2: this is neither/);
    await problem.first().waitFor();
  });

  it('opens a production failure from its address in Jaeger', async function () {
    // The first run installs Jaeger.
    this.timeout(600_000);
    const jaeger = await startJaeger();
    const [id] = await runShopWithSpans(copyOfShop(), 'zipkin', jaeger.zipkinUrl, { values: true });
    await until(async () => (await (await fetch(`${jaeger.url}/api/traces/${id}`)).text()).includes('POST /orders'));

    await editor.command('Prose: Open Jaeger Trace');
    await editor.answer('Open Jaeger Trace', `${jaeger.url}/trace/${id}`);
    await panel.text('GatewayError: card declined').waitFor();
    await jaeger.stop();
    await panel.step('POST /charges').first().waitFor();
    await panel.check('jaeger');
    await panel.step('chargePayment').dblclick();
    await editor.cursorAt('charge-payment.ts', 'Ln 6, Col 23');
  });

  it('keeps the history on disk once the app has gone, until it is cleared', async () => {
    const pinnedOnDisk = async () => {
      const { stdout } = await shop.spawn(['node', CLI, 'search', 'is:pinned', '--json']).ended;
      return JSON.parse(stdout).length;
    };
    await shop.runWithConsole('start');
    await shop.findFailure();
    await pinOpenExecution();

    await editor.command('Terminal: Kill All Terminals');
    await editor.page.getByText('No app is connected.').waitFor();
    assert.equal(await pinnedOnDisk(), 1);
    await editor.command('Prose: Clear History');
    await editor.dialog.getByRole('button', { name: 'Clear' }).click();
    await editor.item(/^process-order.*never run/).waitFor();
    assert.equal(await pinnedOnDisk(), 0);
  });
});
