import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { screenshot } from '../../support/browser.js';
import { CLI } from '../../support/files.js';
import { until } from '../../support/processes.js';
import { sharedWindow } from './support/shared-window.js';

const FLOW_FILE = 'src/flows/process-order/flow.ts';
const CHARGE_LINE = ".step('chargePayment'";
const THROWING_LINE = "new GatewayError('card declined'";

const FILES = {
  'bundle.js': `console.log({ __breakConditionMet: false }, 'breakIf');`,
  'plain.js': `import { createFlow } from '@celom/prose';
    const flow = createFlow('plain').step('only', () => ({ iban: 'DE02' })).build();
    await flow.execute({}, {}, { correlationId: process.argv[2] });`,
  'inline.js': `import { createFlow } from '@celom/prose';
    const flow = createFlow('inline')
      .step('parse', () => JSON.parse('{'))
      .build();
    await flow.execute({}, {}).catch(() => {});`,
  '.vscode/settings.json': JSON.stringify({ 'prose.traceDebugSessions': true, 'prose.redaction.keys': ['iban'] }),
  '.vscode/launch.json': JSON.stringify({
    configurations: [
      { type: 'node', request: 'launch', name: 'plain', program: '${workspaceFolder}/plain.js', args: ['debugged'] },
    ],
  }),
};

describe('source and traces together, in a real editor', function () {
  this.timeout(120_000);
  const { editor, panel, shop } = sharedWindow(FILES);

  const untilDrawn = (line: string, pattern: RegExp) => until(async () => pattern.test(await editor.drawnAfter(line)));
  const untilNothingDrawn = (line: string) => untilDrawn(line, /^$/);

  /** Opens an order that was charged at the second attempt, beside the source of its flow. */
  async function openRetriedOrder() {
    await editor.openFile(FLOW_FILE);
    await shop.runWithConsole('once');
    await editor.expand(/^process-order/);
    await editor.item(/^order-1037/).click();
    await untilDrawn(CHARGE_LINE, /✓ .* 1 retry/);
  }

  /** A traced terminal empties its notes when it has judged a command, and is then ready for the next. */
  function hasJudgedEveryCommand() {
    const folder = join(editor.env.PROSE_CONSOLE_DIR, 'launches');
    return readdirSync(folder).every((name) => readFileSync(join(folder, name), 'utf8') === '');
  }

  it('shows a flow that never ran, its graph and its data flow', async () => {
    await editor.expand(/^restock/);
    await editor.item(/^reorder/).waitFor();
    await editor.command('Prose: Go to Flow or Step');
    await editor.quickInput.getByText('never run').first().waitFor();
    await editor.type('process-order');
    await editor.pick('never run');
    await editor.cursorAt('flow.ts', 'Ln 13, Col 29');
    await editor.lens('never run').locator('a').click();
    await panel.selectNode('priceOrder');
    const dataFlow = await panel.region('Data flow').innerText();
    assert.match(
      dataFlow.replace(/\s+/g, ' '),
      /cart from buildCart applyCoupon customer from enrich .* totalCents for chargePayment announceOrder sendReceipt/,
    );
    await screenshot(editor.page, 'graph-never-run');
    await panel.button('Mermaid').click();
    await until(async () => /^flowchart TD\n {2}start\(\["process-order"\]\)/.test(await editor.clipboard()));
  });

  it('runs a script with the console, and the lens and the outcomes change', async () => {
    await editor.openFile(FLOW_FILE);
    await editor.lens('never run').locator('a').click();
    await panel.selectNode('priceOrder');

    await shop.runWithConsole('once');
    await editor.lens(/7\sruns\s·\sp95\s.*17%\sfailed\s·\s1\srejected/).waitFor();
    await untilDrawn(CHARGE_LINE, /✕ failed .* 2 retries/);
    await panel.check('annotations');
  });

  it('shows the outcomes of the execution that is open, and its branches and child flow', async () => {
    await openRetriedOrder();

    await panel.root.getByRole('treeitem', { name: /loadStock/ }).waitFor();
    await panel.selectStep('chargePayment');
    await panel.text('charging 1037').waitFor();
    assert.match(await editor.drawnAfter(".stepIf('applyCoupon'"), /skipped/);
    await screenshot(editor.page, 'attached');
    await panel.openTab('Graph');
    await panel.option(/applyCoupon skipped/).waitFor();
    await screenshot(editor.page, 'graph-one-execution');
  });

  it('keeps outcomes on their lines through edits, and reports a duplicate step', async () => {
    await openRetriedOrder();
    await panel.openTab('Graph');

    await editor.line('validateOrder)').click({ position: { x: 2, y: 5 } });
    await editor.page.keyboard.press('End');
    await editor.page.keyboard.insertText("\n  .validate('buildCart', validateOrder)");
    await editor.page.locator('.squiggly-error').first().waitFor();
    await panel.text("already has a step named 'buildCart'").waitFor();
    await panel.text('source has changed since this execution ran').waitFor();
    assert.match(await editor.drawnAfter(CHARGE_LINE), /1 retry/);
    await editor.command('File: Revert File');
    await panel.text('source has changed since this execution ran').waitFor({ state: 'detached' });
    await editor.command('Prose: Toggle Step Outcomes');
    await untilNothingDrawn(CHARGE_LINE);
  });

  it('marks the line that threw, until the flow next succeeds', async () => {
    await shop.runWithConsole('once');
    await editor.openFile('src/services/gateway.ts');
    const lens = editor.lens(/✕ GatewayError: card declined/);
    const isAboveTheThrow = async () => {
      const [above, line] = [await lens.boundingBox(), await editor.line(THROWING_LINE).boundingBox()];
      return Math.abs(above.y + above.height - line.y) < 8;
    };
    await until(isAboveTheThrow);

    await editor.page.keyboard.press('Control+Home');
    await editor.page.keyboard.insertText('\n\n');
    await editor.cursorAt('gateway.ts', 'Ln 3, Col 1');
    // So far the editor has moved the mark. It drops marks when it leaves a file, so the next is placed by the extension.
    await editor.openFile(FLOW_FILE);
    await untilDrawn(CHARGE_LINE, /failed/);
    await editor.openFile('src/services/gateway.ts');
    await until(isAboveTheThrow);
    await screenshot(editor.page, 'failure-mark');

    await editor.command('File: Revert File');
    shop.replace('src/main.ts', ", 'THREE-FOR-ONE');", ');');
    await shop.runOnce();
    await lens.waitFor({ state: 'detached' });
  });

  it('draws one cross for a step that throws on its line of the chain', async () => {
    await editor.openFile('inline.js');
    await shop.spawn(['node', CLI, 'run', '--', 'node', 'inline.js']).ended;
    await editor.lens(/✕ SyntaxError/).waitFor();
    await untilDrawn(".step('parse'", /^"failed /);
  });

  it('scaffolds a flow and a step, which run from a traced terminal and appear', async () => {
    await editor.command('Prose: New Flow');
    await editor.answer('New Flow (1 of 2)', 'cancel-order');
    await editor.answer('New Flow (2 of 2)', 'loadOrder');
    await editor.item(/^cancel-order.*never run/).waitFor();
    await editor.activeTab('flow.ts').waitFor();
    await editor.command('Prose: Add Step');
    await editor.answer('Add Step to cancel-order', 'notify');
    await editor.activeTab('notify.ts').waitFor();
    await screenshot(editor.page, 'scaffold');

    await editor.command('Prose: New Traced Terminal');
    await editor.runInTerminal('node --import tsx --test src/flows/cancel-order/flow.test.ts');
    await editor.item(/^cancel-order.*run only by tests/).waitFor();
  });

  it('explains the silence of a bundle, in a terminal whose last command had flows', async () => {
    await editor.command('Prose: New Traced Terminal');
    await editor.runInTerminal('node plain.js first');
    await editor.item(/^plain.*1 run/).waitFor();
    await until(hasJudgedEveryCommand);

    await editor.runInTerminal('node bundle.js');
    await editor.item(/Prose was not recognised in bundle\.js/).click();
    await panel.text('instrument(FlowBuilder);').waitFor();
    await screenshot(editor.page, 'silence');
  });

  it("traces the debugger's launches, hiding the keys of the setting", async () => {
    await editor.command('Debug: Start Debugging');
    // The debugger may take over the sidebar until its session has ended.
    await editor.page.getByRole('button', { name: /^Prose: 0 processes connected, 1 execution/ }).waitFor();
    await editor.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });
    await editor.openSidebar();
    await editor.expand(/^plain.*1 run/);
    await editor.item(/^debugged, completed/).click();
    const changes = panel.root.getByRole('tree', { name: 'State change' });
    await changes.getByRole('treeitem', { name: 'iban [REDACTED]' }).waitFor();
  });
});
