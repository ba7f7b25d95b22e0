import { existsSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Page } from 'playwright-core';
import { ROOT, tempFolder, writeFiles } from '../../../support/files.js';
import { until } from '../../../support/processes.js';
import { launchEditor, type Launched, type LaunchOptions } from './launchers.js';
import { QUIET_SETTINGS, THEMES, type Theme } from './settings.js';

/** For a hook or a test that opens a window. The first one may have to install the editor and a browser. */
export const OPENING_MS = 600_000;

/** While this file is in the per-user directory, the user is not told where the history is kept. */
export const HISTORY_ANNOUNCED = 'history/announced';

function packagedExtension() {
  const vsix = join(ROOT, 'artifacts', 'prose-console.vsix');
  if (!existsSync(vsix)) throw new Error(`${vsix} is missing. Run npm run package first.`);
  return vsix;
}

/** A real editor window, driven as a user drives it. */
export class Workbench {
  page: Page;
  /** What a process needs in its environment to be found by this window. */
  env: Record<string, string>;
  private folder: string;
  private launched: Launched | undefined;

  get isOpen() {
    return this.launched !== undefined;
  }

  /** In a new profile, with the packaged `.vsix` installed unless tests are to run inside the host. */
  async open(folder: string, options: Partial<LaunchOptions> = {}) {
    const userData = writeFiles(tempFolder('profile'), { 'User/settings.json': JSON.stringify(QUIET_SETTINGS) });
    // The notice of where the history is kept would cover a corner of the panel.
    const userDirectory = writeFiles(tempFolder('user'), { [HISTORY_ANNOUNCED]: '' });
    this.folder = folder;
    this.env = { PROSE_CONSOLE_DIR: userDirectory, ...options.env };
    this.launched = await launchEditor({
      folder,
      userData,
      extensions: tempFolder('extensions'),
      vsix: options.hostTests ? undefined : packagedExtension(),
      ...options,
      env: this.env,
    });
    this.page = this.launched.page;
    this.page.setDefaultTimeout(20_000);
    await this.page.locator('.monaco-workbench').waitFor({ timeout: 90_000 });
  }

  async close() {
    await this.launched?.close();
    this.launched = undefined;
  }

  async reload() {
    await Promise.all([this.page.waitForEvent('load', { timeout: 60_000 }), this.command('Developer: Reload Window')]);
  }

  /** The page in the webview that is showing. */
  get webview() {
    return this.page.frameLocator('iframe.webview.ready:visible').frameLocator('#active-frame');
  }

  get dialog() {
    return this.page.locator('.monaco-dialog-box');
  }

  get quickInput() {
    return this.page.locator('.quick-input-widget');
  }

  clipboard() {
    return this.page.evaluate<string>('navigator.clipboard.readText()');
  }

  /** A webview has to be showing. */
  async setTheme(theme: Theme) {
    const { name, kind } = THEMES[theme];
    await this.command('Preferences: Color Theme');
    await this.page.getByPlaceholder(/Select Color Theme/).fill(name);
    await this.pick(name);
    await this.quickInput.waitFor({ state: 'hidden' });
    await this.webview.locator(`body[data-vscode-theme-kind="${kind}"]`).waitFor();
  }

  async pick(text: string) {
    await this.choice(text).click();
  }

  async type(text: string) {
    await this.quickInput.locator('.quick-input-box input').fill(text);
  }

  /** Waits for the input box with this title, fills it, and accepts it. */
  async answer(title: string, text: string) {
    await this.quickInput.locator('.quick-input-title', { hasText: title }).waitFor();
    await this.type(text);
    await this.page.keyboard.press('Enter');
  }

  async command(title: string) {
    // An open palette does not learn of a command that has just become available.
    await until(async () => {
      await this.openPalette();
      await this.type(`>${title}`);
      await this.choice(title).waitFor({ timeout: 4000 });
      return true;
    }, 30_000);
    await this.pick(title);
  }

  async openPalette() {
    // A webview or a terminal that has the focus may keep the key to itself.
    await this.page.locator('.statusbar').click({ position: { x: 700, y: 8 } });
    await this.page.keyboard.press('F1');
  }

  async openFile(path: string) {
    await this.openPalette();
    // A search by name may be answered from a list that was made before the file was.
    await this.type(join(this.folder, path));
    await this.pick(basename(path));
    await this.activeTab(basename(path)).waitFor();
  }

  activeTab(title: string) {
    return this.page.locator('.editor-group-container.active .tab.active', { hasText: title });
  }

  /** Waits for the cursor to be at this place, such as `flow.ts` and `Ln 2, Col 1`. */
  async cursorAt(file: string, position: string | RegExp) {
    await this.activeTab(file).waitFor();
    await this.page.locator('.statusbar').getByText(position, { exact: true }).waitFor();
  }

  line(text: string) {
    return this.page.locator('.view-line', { hasText: text });
  }

  lens(text: string | RegExp) {
    return this.page.locator('.codelens-decoration', { hasText: text }).first();
  }

  /** What is drawn after the line that holds some text. */
  async drawnAfter(text: string) {
    const contents = await this.line(text)
      .locator('span')
      .evaluateAll((spans) => spans.map((span) => getComputedStyle(span, '::after').content));
    return contents.filter((content) => content !== 'none').join();
  }

  /** Types a command in the terminal that is showing, once its shell has printed a prompt. */
  async runInTerminal(command: string) {
    const terminal = this.page.locator('.terminal-wrapper.active .xterm');
    await terminal.locator('.xterm-rows', { hasText: /\S/ }).waitFor();
    await terminal.locator('textarea').focus();
    await this.page.keyboard.type(`${command}\n`);
  }

  async openSidebar() {
    const tab = this.page.getByRole('tab', { name: 'Prose', exact: true }).first();
    await tab.waitFor({ timeout: 60_000 });
    if ((await tab.getAttribute('aria-selected')) !== 'true') await tab.click();
  }

  /** Rows of the sidebar's trees. */
  items(name?: string | RegExp) {
    return this.page.locator('.sidebar').getByRole('treeitem', { name });
  }

  item(name: string | RegExp) {
    return this.items(name).first();
  }

  async expand(name: string | RegExp) {
    const item = this.item(name);
    const expanded = item.and(this.page.locator('[aria-expanded="true"]'));
    await item.waitFor();
    // A click is lost if the row is drawn again, or moves, between the press and the release.
    await until(async () => {
      if (!(await expanded.count())) await item.locator('.monaco-tl-twistie').click();
      await expanded.waitFor({ timeout: 3000 });
      return true;
    });
  }

  private choice(text: string) {
    return this.quickInput.locator('.monaco-list-row', { hasText: text }).first();
  }
}
