import assert from 'node:assert/strict';
import { screenshot } from '../../support/browser.js';
import { until } from '../../support/processes.js';
import { EVERY_THEME } from './support/settings.js';
import { sharedWindow } from './support/shared-window.js';

const HOSTILE = '<img src=x onerror=alert(1)> [click](command:workbench.action.quit) $(bug) **bold**';

const NEVER_ENDS = `import { createFlow } from '@celom/prose';
  import { consoleObserver } from 'prose-observer';
  const name = process.argv[2];
  setInterval(() => {}, 1000);
  const flow = createFlow(name).step(name, () => new Promise(() => {})).build();
  flow.execute({ [name]: name }, {}, { observer: consoleObserver(), correlationId: name });`;

describe('the packaged extension, in a real editor', function () {
  this.timeout(180_000);
  const { editor, panel, shop } = sharedWindow();

  async function openHandlerOfApplyCoupon() {
    await panel.step('applyCoupon').dblclick();
    await editor.cursorAt(...shop.placeOf('src/flows/process-order/steps/apply-coupon.ts', 'applyCoupon('));
  }

  async function checkEveryView(step: string, suffix: string) {
    await panel.openTab('Executions');
    await panel
      .option(/process-order order-/)
      .first()
      .waitFor();
    await panel.check(`executions-${suffix}`);

    await panel.search('id:order-1042');
    await panel.button('Search again').waitFor();
    await panel
      .option(/order-1042/)
      .first()
      .click();
    await panel.selectStep(step);
    await panel.check(`timeline-${suffix}`);

    await panel.openTab('Graph');
    await panel.selectNode('priceOrder');
    await panel.check(`graph-${suffix}`);

    await panel.openTab('Catalog');
    await panel.button('process-order').click();
    await panel.root.getByRole('table', { name: 'Steps of process-order' }).waitFor();
    await panel.check(`catalog-${suffix}`);

    await panel.openTab('Live');
    await panel.region('Live events').getByRole('option').first().waitFor();
    await panel.check(`live-${suffix}`);
  }

  it('tells a newcomer how to get a first trace', async () => {
    await editor.page.getByText('No app is connected.').waitFor();
    const firstStep = editor.page.locator('.getting-started-step', { hasText: 'See your flows' });
    await until(async () => {
      await editor.command('Prose: Get Started');
      await firstStep.waitFor({ timeout: 8000 });
      return true;
    }, 30_000);
    await firstStep.locator('.complete').waitFor();
    // The editor opens on the second step if the first is ticked by then.
    await until(async () => {
      await firstStep.getByText('See your flows').click();
      return editor.page
        .locator('.getting-started-media img')
        .evaluate((image) => image.naturalWidth, undefined, { timeout: 3000 });
    });
    await screenshot(editor.page, 'walkthrough');
    await editor.command('View: Close All Editors');
    await editor.command('Prose: Open Console');
    await panel.button('Run with Console').waitFor();
    await panel.check('welcome');
  });

  it('goes from a warning to its evidence and its line, and mutes it', async () => {
    await shop.runWithConsole('once');
    await shop.openFailure();
    await panel.step('POST .*charges').last().click();
    await panel.region('Inspector').getByText('amount_not_approved').waitFor();
    await panel.check('call-http');

    await editor.expand(/^statement/);
    await editor.item(/^statement-c3, completed.*1 warning/).click();
    await panel.button(/It made the same call 40 times/).click();
    await panel.inspector.getByRole('button', { name: '["901"]' }).waitFor();
    await panel.check('call-repeats');
    await panel.inspector.getByRole('button', { name: '["902"]' }).click();
    await panel.inspector.getByRole('cell', { name: 'beans' }).waitFor();
    await panel.inspector.getByRole('button', { name: /statement\.ts/ }).click();
    await editor.cursorAt(...shop.placeOf('src/flows/statement.ts', 'query<{ cents'));
    await panel.check('call-sql');

    await panel.openTab('Catalog');
    await panel.button('renew-subscription').click();
    await panel.root.getByRole('table', { name: 'Usual calls of renew-subscription' }).waitFor();
    await panel.check('call-catalog');
    await panel.button(/request repeated by a retry/).click();
    await panel.button(/no idempotency key/).waitFor();
    await panel.check('call-warnings');
    await panel.button('Mute this kind of warning for extendSubscription').click();
    await panel.button('1 muted warning').waitFor();
    assert.match(shop.read('prose-console.json'), /"kind": "no-transaction"/);
  });

  it('goes from the sidebar to the failure, the state change behind it, and the handler', async () => {
    await shop.keepRunning();
    await editor.item(/^shop/).waitFor();
    await editor.expand(/^process-order/);
    await editor.item(/^order-1042, failed/).click();

    await panel.inspector.getByText('GatewayError: card declined').waitFor();
    await panel.inspector.getByText('Caused by RangeError: 7680 cents is more than the 4460').waitFor();
    assert.equal(await panel.step('chargePayment').getAttribute('aria-selected'), 'true');
    assert.doesNotMatch(await panel.inspector.innerText(), /42424242/);
    await screenshot(editor.page, 'failure');

    await panel.selectStep('applyCoupon');
    await panel.inspector.getByRole('treeitem', { name: /cart\.items\[2\]\.qty 1 → 3 in place/ }).waitFor();
    await openHandlerOfApplyCoupon();
    assert.equal(await panel.step('applyCoupon').getAttribute('aria-selected'), 'true');
    await editor.lens('applyCoupon').waitFor();
    // The screenshot is for the docs. A keyword is a token of its own once the file has been coloured.
    await editor.line('export function').getByText('export', { exact: true }).waitFor();
    await screenshot(editor.page, 'click-through');
  });

  it('opens the source from a stack frame, a step in the tree, and a flow', async () => {
    await shop.runOnce();
    await shop.openFailure();

    const frames = panel.inspector.getByRole('button', { name: /gateway\.ts:\d+/ });
    await frames.first().click();
    await editor.cursorAt(...shop.placeOf('src/services/gateway.ts', "new GatewayError('card declined'"));

    await editor.expand(/^order-1042, failed/);
    await editor.item(/^priceOrder/).click();
    await editor.cursorAt(...shop.placeOf('src/flows/process-order/steps/price-order.ts', 'priceOrder('));

    const flow = editor.item(/^onboard-user/);
    await flow.hover();
    await flow.getByRole('button', { name: 'Go to Source' }).click();
    await editor.cursorAt(...shop.placeOf('src/flows/onboard-user.ts', 'createFlow<'));
  });

  it('keeps the selection while new executions arrive', async () => {
    const app = await shop.keepRunning();
    await shop.openFailure();
    await editor.expand(/^order-1042, failed/);

    const [, latest] = [...app.output.stdout.matchAll(/^order-(\d+)/gm)].at(-1);
    await editor.item(new RegExp(`^order-${Number(latest) + 1}, (completed|failed)`)).waitFor();
    assert.equal(await editor.item(/^order-1042, failed/).getAttribute('aria-selected'), 'true');
    assert.equal(await editor.item(/^order-1042, failed/).getAttribute('aria-expanded'), 'true');
  });

  it('goes back and forward, by its buttons and by the keyboard', async () => {
    await shop.runWithConsole('once');
    await editor.command('Prose: Open Console');
    await panel.button(/Failure: GatewayError: card declined.*process-order › chargePayment/).waitFor();
    await panel
      .button(/^Warning: .*renew-subscription/)
      .first()
      .waitFor();
    await panel.check('first-page');
    await panel.button(/Failure: GatewayError/).click();
    await panel.selectStep('applyCoupon');
    await panel.openTab('Graph');
    await panel.region('Data flow').getByRole('heading', { name: 'chargePayment' }).waitFor();

    await panel.button('Back').click();
    await panel.inspector.getByRole('heading', { name: 'applyCoupon' }).waitFor();
    await panel.root.locator('[aria-label="Steps"]:focus').press('Alt+ArrowLeft');
    await panel.region('Needs attention').waitFor();
    await panel.button('Forward').click();
    await panel.inspector.getByRole('heading', { name: 'applyCoupon' }).waitFor();
  });

  it('restarts a script that is running', async () => {
    await shop.runWithConsole('start');
    const process = editor.item(/^shop/);
    const before = await process.innerText();
    await editor.command('Prose: Run with Console');
    await editor.pick('npm run start');
    await until(async () => (await process.allInnerTexts()).some((text) => text !== before), 40_000);
    assert.equal(await process.count(), 1);
  });

  it('filters the tree to failures', async () => {
    await shop.runOnce();
    await editor.expand(/^process-order/);
    await editor.item(/^order-1041/).waitFor();

    await editor.command('Prose: Show Failures Only');
    await editor.item(/^order-1041/).waitFor({ state: 'detached' });
    await editor.item(/^order-1040, rejected/).waitFor();
    await editor.command('Prose: Show All Executions');
    await editor.item(/^order-1041/).waitFor();
  });

  it('copies a value and its path', async () => {
    await shop.runOnce();
    await shop.openFailure();
    await panel.selectStep('applyCoupon');

    const pane = panel.region('State change');
    await pane.getByRole('treeitem', { name: /qty 1 → 3/ }).click();
    await pane.getByRole('button', { name: 'Copy path' }).click();
    await until(async () => (await editor.clipboard()) === 'state.cart.items[2].qty');
    await pane.getByRole('button', { name: 'Copy value' }).click();
    await until(async () => (await editor.clipboard()) === '3');
  });

  it('comes back as it was after a reload', async () => {
    await shop.keepRunning();
    await shop.openFailure();
    await panel.selectStep('applyCoupon');
    await panel.openTab('Full state');
    await panel.button(/Zoom in/).click();
    // The panel's messages reach the editor in order, so once the source has opened, the editor has the panel's state.
    await openHandlerOfApplyCoupon();

    await editor.reload();
    await panel.inspector.getByRole('heading', { name: 'applyCoupon' }).waitFor({ timeout: 60_000 });
    await panel.inspector.getByRole('tree', { name: 'Full state' }).waitFor();
    await panel.button(/Show the whole trace/).click();
    await panel.openTab('State change');
  });

  it('fits and is accessible in every view: beside the source in every theme, and at full width', async () => {
    await shop.keepRunning();
    await shop.openFailure();
    await openHandlerOfApplyCoupon();

    for (const theme of EVERY_THEME) {
      await editor.setTheme(theme);
      await checkEveryView('applyCoupon', `${theme}-half`);
    }

    await editor.page.locator('.tab', { hasText: 'Prose Console' }).click();
    await editor.command('View: Close Editors in Other Groups');
    await editor.setTheme('dark');
    await checkEveryView('chargePayment', 'dark-full');
  });

  it('shows names as text, and a run that was cut off as interrupted', async () => {
    shop.write('odd.mjs', NEVER_ENDS);
    const app = shop.spawn(['node', 'odd.mjs', HOSTILE]);

    await editor.expand(/^<img/);
    await editor.item(/bold\*\*, running/).click();
    await panel.root.getByRole('heading', { name: HOSTILE }).first().waitFor();
    await editor.item(/^<img/).hover();
    const hover = editor.page.locator('.monaco-hover', { hasText: HOSTILE });
    await hover.waitFor();
    assert.equal(await hover.locator('a, img, strong, .codicon-bug').count(), 0);
    assert.equal(await editor.webview.locator('img').count(), 0);

    await app.stop('SIGKILL');
    await editor.item(/bold\*\*, interrupted/).waitFor();
    await panel.text('Its process went away before it ended.').waitFor();
  });
});
