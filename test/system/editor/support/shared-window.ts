// Opening a window takes far longer than most tests, so the tests of a suite share one, and it is reset between them.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { screenshot } from '../../../support/browser.js';
import { tempFolder, writeFiles } from '../../../support/files.js';
import { until } from '../../../support/processes.js';
import { Panel } from './panel.js';
import { Shop } from './shop.js';
import { HISTORY_ANNOUNCED, OPENING_MS, Workbench } from './workbench.js';

const RESET_MANIFEST = {
  name: 'reset',
  publisher: 'tests',
  version: '1.0.0',
  engines: { vscode: '^1.101.0' },
  main: 'main.cjs',
  extensionKind: ['workspace'],
  contributes: { commands: [{ command: 'tests.reset', title: 'Tests: Reset the Editor' }] },
};

/** A folder of extensions that holds the one that resets the editor. */
function extensionsWithReset() {
  const extensions = tempFolder('extensions');
  const folder = writeFiles(join(extensions, 'tests.reset-1.0.0'), { 'package.json': JSON.stringify(RESET_MANIFEST) });
  buildSync({
    entryPoints: [join(import.meta.dirname, 'in-host', 'reset-extension.ts')],
    bundle: true,
    platform: 'node',
    external: ['vscode'],
    outfile: join(folder, RESET_MANIFEST.main),
  });
  return extensions;
}

async function closePopups({ page, dialog, quickInput }: Workbench) {
  await until(async () => {
    await page.keyboard.press('Escape');
    return !(await dialog.isVisible()) && !(await quickInput.isVisible());
  });
}

/** A notice is listed among the processes, and can be dismissed only in the console. */
async function dismissNotices(editor: Workbench, panel: Panel) {
  const processes = editor.page.getByRole('tree', { name: 'Processes' }).getByRole('treeitem');
  const notices = processes.filter({ has: editor.page.locator('.codicon-warning') });
  for (let left = await notices.count(); left > 0; left--) {
    await notices.first().click();
    await panel.button('Dismiss').first().click();
    await notices.nth(left - 1).waitFor({ state: 'detached' });
  }
}

async function resetEditor(editor: Workbench) {
  await editor.command('Tests: Reset the Editor');
  await editor.dialog.waitFor({ timeout: 40_000 });
  assert.match(await editor.dialog.innerText(), /The editor is reset/);
  await editor.dialog.getByRole('button', { name: 'OK' }).click();
  await editor.page.locator('.debug-toolbar').waitFor({ state: 'hidden' });
}

async function clearHistory(editor: Workbench) {
  // An app that is still ending could add to it.
  await editor.page.getByText('No app is connected.').waitFor();
  await editor.command('Prose: Clear History');
  await editor.dialog.getByRole('button', { name: 'Clear' }).click();
  writeFiles(editor.env.PROSE_CONSOLE_DIR, { [HISTORY_ANNOUNCED]: '' });
}

/**
 * Gives each test of the calling suite a window on the example, with `files` added, as if it had just been opened: the
 * Prose sidebar lists flows that never ran, and nothing else is open or running. After a test that failed, the next gets
 * a new window, since there is no telling what state the old one is in.
 */
export function sharedWindow(files: Record<string, string> = {}) {
  const editor = new Workbench();
  const panel = new Panel(editor);
  const shop = new Shop(editor, panel);
  const sidebarRows = () => editor.items().allTextContents();
  let firstRows: string[];

  async function open() {
    shop.create(files);
    await editor.open(shop.folder, { extensions: extensionsWithReset() });
    await editor.openSidebar();
    await editor.item(/^process-order.*never run/).waitFor({ timeout: 60_000 });
    firstRows = await sidebarRows();
  }

  async function reset() {
    await closePopups(editor);
    await editor.openSidebar();
    await dismissNotices(editor, panel);
    await resetEditor(editor);
    shop.restoreFiles();
    await clearHistory(editor);
    await until(async () => {
      assert.deepEqual(await sidebarRows(), firstRows);
      return true;
    });
  }

  beforeEach('open or reset the window', async function () {
    this.timeout(OPENING_MS);
    await (editor.isOpen ? reset() : open());
  });

  afterEach('give up the window after a failure', async function () {
    if (this.currentTest.isPassed() || !editor.isOpen) return;
    await screenshot(editor.page, `failed ${this.currentTest.title}`).catch(console.error);
    await editor.close();
  });

  after(() => editor.close());

  return { editor, panel, shop };
}
