import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assertAccessible, assertFits, screenshot } from '../../support/browser.js';
import { copyOfShop, writeFiles } from '../../support/files.js';
import { sleep, start, until } from '../../support/processes.js';
import { THEMES, Workbench } from './support/workbench.js';

const HOSTILE = '<img src=x onerror=alert(1)> [click](command:workbench.action.quit) $(bug) **bold**';

describe('the packaged extension, in a real editor', function () {
  this.timeout(180_000);
  let editor: Workbench;
  let shop: string;
  let app: ReturnType<typeof start>;

  const step = (name: string) =>
    editor.panel.getByRole('tree', { name: 'Steps' }).getByRole('treeitem', { name: new RegExp(`\\b${name}\\b`) });
  const inspector = () => editor.panel.getByRole('region', { name: 'Inspector' });
  const tab = (name: string) => editor.panel.getByRole('tab', { name, exact: true }).click();

  /** Where some text is in the example, as the status bar puts it. */
  function placeOf(file: string, text: string) {
    const lines = readFileSync(join(shop, 'src', file), 'utf8').split('\n');
    const line = lines.findIndex((candidate) => candidate.includes(text));
    return [file.split('/').at(-1)!, `Ln ${line + 1}, Col ${lines[line]!.indexOf(text) + 1}`] as const;
  }

  before(async () => {
    shop = copyOfShop();
    editor = await Workbench.open(shop);
    await editor.openSidebar();
  });
  afterEach(async function () {
    if (this.currentTest?.isFailed()) await screenshot(editor.page, `failed ${this.currentTest.title}`);
  });
  after(async () => {
    await app?.stop();
    await editor?.close();
  });

  it('tells a newcomer how to get a first trace', async () => {
    await editor.page.getByText('No app is connected.').waitFor();
    await until(async () => {
      await editor.command('Prose: Get Started');
      await editor.page.locator('.getting-started-step', { hasText: 'See your flows' }).waitFor({ timeout: 8000 });
      return true;
    }, 30_000);
    await until(() => editor.page.locator('.getting-started-media img').evaluate((image) => image.naturalWidth));
    await screenshot(editor.page, 'walkthrough');
    await editor.command('View: Close All Editors');
    await editor.command('Prose: Open Console');
    await editor.panel.getByRole('button', { name: 'Run with Console' }).waitFor();
    await screenshot(editor.page, 'welcome');
    await assertAccessible(await editor.panelFrame(), 'welcome');
  });

  it('goes from the sidebar to the failure, the state change behind it, and the handler', async () => {
    app = start(['node', '--import', 'tsx', 'src/main.ts'], shop, editor.env);
    await app.printed(/order-1042 failed/, 30_000);
    await editor.item(/^shop/).waitFor();
    await editor.expand(/^process-order/);
    await editor.item(/^order-1042, failed/).click();

    await inspector().getByText('GatewayError: card declined').waitFor();
    await inspector().getByText('Caused by RangeError: 7680 cents is more than the 4460').waitFor();
    assert.equal(await step('chargePayment').getAttribute('aria-selected'), 'true');
    assert.doesNotMatch(await inspector().innerText(), /42424242/);
    await screenshot(editor.page, 'failure');

    await step('applyCoupon').click();
    await inspector()
      .getByRole('treeitem', { name: /cart\.items\[2\]\.qty 1 → 3 in place/ })
      .waitFor();
    await step('applyCoupon').dblclick();
    await editor.cursorAt(...placeOf('flows/process-order/steps/apply-coupon.ts', 'applyCoupon('));
    assert.equal(await step('applyCoupon').getAttribute('aria-selected'), 'true');
    await editor.page.locator('.codelens-decoration', { hasText: 'applyCoupon' }).waitFor();
    await sleep(1500);
    await screenshot(editor.page, 'click-through');
  });

  it('opens the source from a stack frame, a step in the tree, and a flow', async () => {
    await step('chargePayment').click();
    await inspector()
      .getByRole('button', { name: /gateway\.ts:\d+/ })
      .first()
      .click();
    await editor.cursorAt(...placeOf('services/gateway.ts', "new GatewayError('card declined'"));

    await editor.expand(/^order-1042, failed/);
    await editor.item(/^priceOrder/).click();
    await editor.cursorAt(...placeOf('flows/process-order/steps/price-order.ts', 'priceOrder('));

    await editor.item(/^onboard-user/).hover();
    await editor
      .item(/^onboard-user/)
      .getByRole('button', { name: 'Go to Source' })
      .click();
    await editor.cursorAt(...placeOf('flows/onboard-user.ts', 'createFlow<'));
  });

  it('keeps the selection while new executions arrive', async () => {
    await editor.item(/^order-1042, failed/).click();
    const next = Number([...app.output.stdout.matchAll(/^order-(\d+)/gm)].at(-1)![1]) + 1;
    await editor.item(new RegExp(`^order-${next}, (completed|failed)`)).waitFor();
    assert.equal(await editor.item(/^order-1042, failed/).getAttribute('aria-selected'), 'true');
    assert.equal(await editor.item(/^order-1042, failed/).getAttribute('aria-expanded'), 'true');
  });

  it('filters the tree to failures', async () => {
    await editor.command('Prose: Show Failures Only');
    await editor.item(/^order-1041/).waitFor({ state: 'detached' });
    await editor.item(/^order-1040, failed/).waitFor();
    await editor.command('Prose: Show All Executions');
    await editor.item(/^order-1041/).waitFor();
  });

  it('copies a value and its path', async () => {
    await step('applyCoupon').click();
    const pane = inspector().getByRole('region', { name: 'State change' });
    await pane.getByRole('treeitem', { name: /qty 1 → 3/ }).click();
    const clipboard = () => editor.page.evaluate('navigator.clipboard.readText()');
    await pane.getByRole('button', { name: 'Copy path' }).click();
    await until(async () => (await clipboard()) === 'state.cart.items[2].qty');
    await pane.getByRole('button', { name: 'Copy value' }).click();
    await until(async () => (await clipboard()) === '3');
  });

  it('comes back as it was after a reload', async () => {
    await tab('Full state');
    await editor.panel.getByRole('button', { name: /Zoom in/ }).click();
    // The editor stores a panel's state a moment after it changes.
    await sleep(1500);
    await editor.command('Developer: Reload Window');
    await sleep(2000);
    await inspector().getByRole('heading', { name: 'applyCoupon' }).waitFor({ timeout: 60_000 });
    await inspector().getByRole('tree', { name: 'Full state' }).waitFor();
    await editor.panel.getByRole('button', { name: /Show the whole trace/ }).click();
    await tab('State change');
  });

  it('fits and is accessible in every view: beside the source in every theme, and at full width', async () => {
    for (const width of ['half', 'full']) {
      if (width === 'full') {
        await editor.page.locator('.tab', { hasText: 'Prose Console' }).click();
        await editor.command('View: Close Editors in Other Groups');
      }
      for (const theme of (width === 'half' ? Object.keys(THEMES) : ['dark']) as (keyof typeof THEMES)[]) {
        await editor.setTheme(theme);
        for (const view of ['Timeline', 'Graph', 'Catalog', 'Live']) {
          await tab(view);
          if (view === 'Timeline') await step(width === 'half' ? 'applyCoupon' : 'chargePayment').click();
          if (view === 'Catalog')
            await editor.panel.getByRole('button', { name: 'process-order', exact: true }).click();
          if (view === 'Graph') await editor.panel.getByRole('option', { name: /priceOrder/ }).click();
          await sleep(300);
          const where = `${view}-${theme}-${width}`.toLowerCase();
          await screenshot(editor.page, where);
          await assertFits(await editor.panelFrame(), where);
          await assertAccessible(await editor.panelFrame(), where);
        }
      }
    }
  });

  it('shows names as text, and a run that was cut off as interrupted', async () => {
    writeFiles(shop, {
      'odd.mjs': `import { createFlow } from '@celom/prose'; import { consoleObserver } from 'prose-observer';
        const name = process.argv[2];
        setInterval(() => {}, 1000);
        createFlow(name).step(name, () => new Promise(() => {})).build().execute({ [name]: name }, {}, { observer: consoleObserver(), correlationId: name });`,
    });
    const odd = start(['node', 'odd.mjs', HOSTILE], shop, editor.env);
    await editor.openSidebar();
    await editor.page.locator('.sidebar').getByRole('tree').first().press('Home');
    await editor.expand(/^<img/);
    await editor.item(/bold\*\*, running/).click();
    await editor.panel.getByRole('heading', { name: HOSTILE }).first().waitFor();
    await editor.item(/^<img/).hover();
    const hover = editor.page.locator('.monaco-hover', { hasText: HOSTILE });
    await hover.waitFor();
    assert.equal(await hover.locator('a, img, strong, .codicon-bug').count(), 0);
    assert.equal(await editor.panel.locator('img').count(), 0);

    await odd.stop('SIGKILL');
    await editor.item(/bold\*\*, interrupted/).waitFor();
    await editor.panel.getByText('Its process went away before it ended.').waitFor();
  });
});
