import assert from 'node:assert/strict';
import { screenshot } from '../../support/browser.js';
import { until } from '../../support/processes.js';
import { sharedWindow } from './support/shared-window.js';

const COUPON = 'src/flows/process-order/steps/apply-coupon.ts';

const A_TEST = `import { test } from 'node:test';
import { double } from './double.js';

test('doubles', () => double.execute({ n: 21 }, {}));
`;

const ITS_FLOW = `import { createFlow } from '@celom/prose';

export const double = createFlow<{ n: number }>('double')
  .step('multiply', ({ input }) => {
    return { twice: input.n * 2 };
  })
  .build();
`;

describe('replay, in a real editor with the app stopped', function () {
  this.timeout(180_000);
  const { editor, panel, shop } = sharedWindow();
  const shows = (line: string, value: RegExp) => until(async () => value.test(await editor.drawnAfter(line)), 30_000);

  it('shows the wrong quantity on its line, and on save says what the fix changes', async () => {
    await shop.runWithConsole('once');
    await editor.page.getByText('No app is connected.').waitFor();
    await editor.command('Prose: Toggle Replay on Save');
    await shop.findFailure();
    await panel.button('Line values').click();
    await shows('beans.qty *= 3', /beans\.qty = 3/);
    await screenshot(editor.page, 'line-values');

    await editor.line('beans.qty *= 3').click();
    await editor.page.keyboard.press('Home');
    await editor.page.keyboard.press('Shift+End');
    await editor.page.keyboard.insertText('return { bagsToShip: beans.qty * 3 };');
    await editor.command('File: Save');
    const lens = editor.lens(/1 changed/);
    await lens.waitFor({ timeout: 40_000 });
    assert.match(await lens.innerText(), /only those with input\.coupon.*THREE-FOR-ONE[^]*would send 4460, not 7680/);
    await shows('beans.qty * 3', /bagsToShip: 3/);
    await editor.lens(/the new code’s values/).waitFor();
    await screenshot(editor.page, 'replay-lens');

    await lens.getByText(/1 changed/).click();
    const report = panel.region('Replay');
    await report.getByText(/deps\.gateway\.charge\(\).*7680 → 4460/).waitFor();
    await panel.check('replay');
    await report.getByRole('button', { name: 'order-1042' }).click();
    await panel.region('Compare').getByRole('row', { name: 'cart.items[2].qty 3 1' }).first().waitFor();
    await panel.check('replay-compare');
    await panel.openTab('Replay');
    await panel.button('Accept').click();
    await report
      .getByRole('status')
      .getByText(/accepted/)
      .waitFor();
    assert.match(shop.read('prose-console.accepted.json'), /process-order/);
    await editor.command('Prose: Toggle Replay on Save');
    await editor.command('Prose: Toggle Line Values');
  });

  it('stops the debugger in a step of a replay, with the recorded state', async () => {
    await shop.runWithConsole('once');
    await shop.findFailure();
    await panel.chooseFromMenu('Step actions', 'Debug a replay');
    await editor.page.locator('.debug-top-stack-frame-line').waitFor({ timeout: 60_000 });
    await editor.cursorAt('apply-coupon.ts', /^Ln 8, /);
    await editor.command('Debug Console: Focus on Debug Console View');
    await editor.page.locator('.repl-input-wrapper .monaco-editor.focused').waitFor();
    await editor.page.keyboard.insertText("'qty is ' + ctx.state.cart.items[2].qty");
    await editor.page.keyboard.press('Enter');
    await editor.page.locator('.repl').getByText("'qty is 1'").first().waitFor();
    await screenshot(editor.page, 'replay-debugger');
    await editor.command('Debug: Continue');
    await editor.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });
    assert.equal(shop.read(COUPON).includes('debugger'), false);
  });

  it("runs a test file with its runner, and debugs a step of it once the test's process has gone", async () => {
    shop.write('src/double.ts', ITS_FLOW);
    shop.write('src/double.test.ts', A_TEST);
    await editor.openFile('src/double.test.ts');
    await editor.command('Prose: Run with Console');
    await editor.pick('double.test.ts');
    await panel.option(/completed double doubles/).click({ timeout: 40_000 });
    await panel.selectStep('multiply');
    await panel.button('Step actions').click();
    assert.doesNotMatch(await panel.root.getByRole('menu').innerText(), /in the app/);
    await panel.root.getByRole('menuitem', { name: 'Debug a replay' }).click();
    await editor.page.locator('.debug-top-stack-frame-line').waitFor({ timeout: 60_000 });
    await editor.cursorAt('double.ts', /^Ln 5, /);
    await editor.command('Debug: Continue');
    await editor.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });

    // The tree offers the same menu on every step, and its command falls back on a replay.
    await editor.openSidebar();
    await editor.expand(/^double /);
    await editor.expand(/doubles/);
    await editor
      .items(/multiply/)
      .last()
      .click({ button: 'right' });
    await editor.page.getByRole('menuitem', { name: 'Debug in the App from This Step' }).click({ delay: 200 });
    await editor.page.locator('.debug-top-stack-frame-line').waitFor({ timeout: 60_000 });
    await editor.cursorAt('double.ts', /^Ln 5, /);
    await editor.command('Debug: Continue');
    await editor.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });

    await editor.command('Prose: Rerun in the App, with Side Effects');
    await editor.dialog.getByText('It ran in a test, whose process has ended.').waitFor();
    await editor.dialog.getByRole('button', { name: 'Replay It Instead' }).click();
    await panel.region('Replay').getByText('n: 21').waitFor();
    await panel.check('replay-unnamed');
  });
});
