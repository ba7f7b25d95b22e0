import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { assertAccessible, assertFits, screenshot } from '../../support/browser.js';
import { copyOfShop, writeFiles } from '../../support/files.js';
import { run, sleep, until } from '../../support/processes.js';
import { Workbench } from './support/workbench.js';

describe('source and traces together, in a real editor', function () {
  this.timeout(120_000);
  let editor: Workbench;
  let shop: string;

  const lens = (text: string | RegExp) => editor.page.locator('.codelens-decoration', { hasText: text }).first();
  /** What is drawn after the line that holds some text. */
  const drawnAfter = async (text: string) =>
    (await editor.page
      .evaluate(`[...document.querySelectorAll('.view-line')].filter((line) => line.textContent.replaceAll('\\u00a0', ' ').includes(${JSON.stringify(text)}))
      .flatMap((line) => [...line.querySelectorAll('span')].map((span) => getComputedStyle(span, '::after').content)).filter((content) => content !== 'none').join()`)) as string;

  before(async () => {
    shop = writeFiles(copyOfShop(), {
      'bundle.js': `console.log('__breakConditionMet', 'onFlowBreak');`,
      'plain.js': `import { createFlow } from '@celom/prose';\nawait createFlow('plain').step('only', () => ({ iban: 'DE02' })).build().execute({}, {}, { correlationId: process.argv[2] });`,
      '.vscode/settings.json': JSON.stringify({ 'prose.traceDebugSessions': true, 'prose.redaction.keys': ['iban'] }),
      '.vscode/launch.json': JSON.stringify({
        configurations: [
          {
            type: 'node',
            request: 'launch',
            name: 'plain',
            program: '${workspaceFolder}/plain.js',
            args: ['debugged'],
          },
        ],
      }),
    });
    editor = await Workbench.open(shop);
    await editor.openSidebar();
  });
  afterEach(async function () {
    if (this.currentTest?.isFailed()) await screenshot(editor.page, `failed ${this.currentTest.title}`);
  });
  after(() => editor?.close());

  it('shows a flow that never ran, its graph and its data flow', async () => {
    await editor.expand(/^restock/);
    await editor.item(/^reorder/).waitFor();
    await editor.command('Prose: Go to Flow or Step');
    await editor.type('process-order');
    await editor.pick('never run');
    await editor.cursorAt('flow.ts', 'Ln 13, Col 29');
    await lens('never run').locator('a').click();
    await editor.panel.getByRole('option', { name: /priceOrder/ }).click();
    const dataFlow = await editor.panel.getByRole('region', { name: 'Data flow' }).innerText();
    assert.match(
      dataFlow.replace(/\s+/g, ' '),
      /cart from buildCart applyCoupon customer from enrich .* totalCents for chargePayment announceOrder sendReceipt/,
    );
    await screenshot(editor.page, 'graph-never-run');
    await editor.panel.getByRole('button', { name: 'Mermaid' }).click();
    await until(async () =>
      /^flowchart TD\n {2}start\(\["process-order"\]\)/.test(
        await editor.page.evaluate('navigator.clipboard.readText()'),
      ),
    );
  });

  it('runs a script with the console, and the lens and the outcomes change', async () => {
    await editor.command('Prose: Run with Console');
    await editor.pick('npm run once');
    await lens(/7\sruns\s·\sp95\s.*17%\sfailed\s·\s1\srejected/).waitFor({ timeout: 40_000 });
    await until(async () => /✕ failed .* 2 retries/.test(await drawnAfter(".step('chargePayment'")));
    await editor.command('View: Toggle Panel Visibility');
    await screenshot(editor.page, 'annotations');
    await assertFits(await editor.panelFrame(), 'graph');
    await assertAccessible(await editor.panelFrame(), 'graph');
  });

  it('shows the outcomes of the execution that is open, and its branches and child flow', async () => {
    await editor.expand(/^process-order/);
    await editor.item(/^order-1037/).click();
    await editor.panel.getByRole('treeitem', { name: /loadStock held the group up/ }).waitFor();
    await editor.panel.getByRole('treeitem', { name: /chargePayment/ }).click();
    await editor.panel.getByText('charging 1037').waitFor();
    await until(async () => /✓ .* 1 retry/.test(await drawnAfter(".step('chargePayment'")));
    assert.match(await drawnAfter(".stepIf('applyCoupon'"), /skipped/);
    await screenshot(editor.page, 'attached');
    await editor.panel.getByRole('tab', { name: 'Graph' }).click();
    await editor.panel.getByRole('option', { name: /applyCoupon skipped/ }).waitFor();
    await screenshot(editor.page, 'graph-one-execution');
  });

  it('keeps outcomes on their lines through edits, and reports a duplicate step', async () => {
    await editor.page.locator('.view-line', { hasText: 'validateOrder)' }).click({ position: { x: 2, y: 5 } });
    await editor.page.keyboard.press('End');
    await editor.page.keyboard.insertText("\n  .validate('buildCart', validateOrder)");
    await editor.page.locator('.squiggly-error').first().waitFor();
    await editor.panel.getByText("already has a step named 'buildCart'").waitFor();
    await editor.panel.getByText('source has changed since this execution ran').waitFor();
    assert.match(await drawnAfter(".step('chargePayment'"), /1 retry/);
    await editor.command('File: Revert File');
    await editor.panel.getByText('source has changed since this execution ran').waitFor({ state: 'detached' });
    await editor.command('Prose: Toggle Step Outcomes');
    await until(async () => !(await drawnAfter(".step('chargePayment'")));
  });

  it('marks the line that threw, until the flow next succeeds', async () => {
    await editor.openFile('services/gateway.ts');
    await until(async () =>
      (await drawnAfter("new GatewayError('card declined'")).includes('✕ GatewayError: card declined'),
    );
    await editor.page.keyboard.press('Control+Home');
    await editor.page.keyboard.insertText('\n\n');
    await sleep(800);
    assert.match(await drawnAfter("new GatewayError('card declined'"), /card declined/);
    await screenshot(editor.page, 'failure-mark');
    await editor.command('File: Revert File');
    writeFiles(shop, {
      'src/main.ts': readFileSync(join(shop, 'src/main.ts'), 'utf8').replace(", 'THREE-FOR-ONE');", ');'),
    });
    await run(['node', '--import', 'tsx', 'src/main.ts', '--once'], shop, editor.env);
    await until(async () => !(await drawnAfter("new GatewayError('card declined'")));
  });

  it('scaffolds a flow and a step, which run from a traced terminal and appear', async () => {
    await editor.command('Prose: New Flow');
    await editor.answer('cancel-order');
    await editor.answer('loadOrder');
    await editor.item(/^cancel-order.*never run/).waitFor();
    await editor.command('Prose: Add Step');
    await editor.answer('notify');
    await editor.page.locator('.tab.active', { hasText: 'notify.ts' }).waitFor();
    await screenshot(editor.page, 'scaffold');

    await editor.command('Prose: New Traced Terminal');
    await sleep(2500);
    await editor.page.keyboard.type('node --import tsx --test src/flows/cancel-order/flow.test.ts\n');
    await editor.item(/^cancel-order.*run only by tests/).waitFor();
  });

  it('explains the silence of a bundle', async () => {
    await sleep(6000);
    await editor.page.keyboard.type('node bundle.js\n');
    await editor.item(/Prose is bundled into bundle\.js/).click();
    await editor.panel.getByText('instrument(FlowBuilder);').waitFor();
    await screenshot(editor.page, 'silence');
  });

  it("traces the debugger's launches, hiding the keys of the setting", async () => {
    await editor.command('Debug: Start Debugging');
    await sleep(3000);
    await editor.openSidebar();
    await editor.expand(/^plain.*1 run/);
    await editor.item(/^debugged, completed/).click();
    await editor.panel
      .getByRole('tree', { name: 'Output' })
      .getByRole('treeitem', { name: 'iban [REDACTED]' })
      .waitFor();
  });
});

describe('a workspace that is not trusted', function () {
  this.timeout(120_000);
  let editor: Workbench;
  after(() => editor?.close());

  it('shows its flows, and offers nothing that runs code', async () => {
    editor = await Workbench.open(copyOfShop(), { asksForTrust: true });
    await editor.page.getByRole('button', { name: /No, I don't trust/ }).click();
    await editor.openSidebar();
    await editor.item(/^process-order.*never run/).waitFor();
    await editor.page.getByText('until you trust this workspace').waitFor();
    await editor.page.keyboard.press('F1');
    await editor.type('>Prose: ');
    await editor.page.locator('.quick-input-list').getByText('Open Console').waitFor();
    assert.doesNotMatch(await editor.page.locator('.quick-input-list').innerText(), /Run with Console|Traced Terminal/);
  });
});
