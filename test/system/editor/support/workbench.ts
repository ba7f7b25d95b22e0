import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { ROOT, tempFolder, writeFiles } from '../../../support/files.js';
import { sleep, until } from '../../../support/processes.js';
import { launchEditor, type LaunchOptions } from './launchers.js';

export const THEMES = {
  dark: ['Dark Modern', 'vscode-dark'],
  light: ['Light Modern', 'vscode-light'],
  'high-contrast': ['Dark High Contrast', 'vscode-high-contrast'],
  'high-contrast-light': ['Light High Contrast', 'vscode-high-contrast-light'],
} as const;

const QUIET = {
  'workbench.startupEditor': 'none',
  'chat.disableAIFeatures': true,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'workbench.colorTheme': THEMES.dark[0],
  'workbench.tips.enabled': false,
  'editor.minimap.enabled': false,
  'files.autoSave': 'off',
  'git.enabled': false,
  'workbench.reduceMotion': 'on',
  'editor.cursorBlinking': 'solid',
  'typescript.tsserver.useSyntaxServer': 'always',
  'files.watcherExclude': { '**/node_modules/**': true },
  'search.followSymlinks': false,
  'npm.autoDetect': 'off',
  'remote.autoForwardPorts': false,
  'typescript.disableAutomaticTypeAcquisition': true,
  'window.dialogStyle': 'custom',
  'terminal.integrated.gpuAcceleration': 'off',
};

/** A real editor window, driven as a user drives it. */
export class Workbench {
  constructor(
    readonly page: Page,
    readonly close: () => Promise<void>,

    readonly env: Record<string, string>,
  ) {}

  /** With the packaged `.vsix` installed, unless tests are to run inside the host. */
  static async open(folder: string, options: Partial<LaunchOptions> & { isFirstUse?: boolean } = {}) {
    const userData = writeFiles(tempFolder('profile'), { 'User/settings.json': JSON.stringify(QUIET) });
    const env = { PROSE_CONSOLE_DIR: tempFolder('user'), ...options.env };
    // The notice of where the history is kept would cover a corner of the panel.
    if (!options.isFirstUse) writeFiles(env.PROSE_CONSOLE_DIR, { 'history/announced': '' });
    const vsix = options.hostTests ? undefined : join(ROOT, 'artifacts', 'prose-console.vsix');
    const { page, close } = await launchEditor({
      folder,
      userData,
      extensions: tempFolder('extensions'),
      vsix,
      ...options,
      env,
    });
    page.setDefaultTimeout(20_000);
    await page.locator('.monaco-workbench').waitFor({ timeout: 90_000 });
    return new Workbench(page, close, env);
  }

  get panel() {
    return this.page.frameLocator('iframe.webview.ready:visible').frameLocator('#active-frame');
  }

  async panelFrame() {
    return (await (await this.panel.locator('#root').elementHandle())!.ownerFrame())!;
  }

  async setTheme(theme: keyof typeof THEMES) {
    const [name, bodyClass] = THEMES[theme];
    await this.command('Preferences: Color Theme');
    await this.page.getByPlaceholder(/Select Color Theme/).fill(name);
    await this.page.locator('.quick-input-list .monaco-list-row', { hasText: name }).first().click();
    await this.panel.locator(`body[data-vscode-theme-kind="${bodyClass}"]`).waitFor();
    await sleep(200);
  }

  async pick(text: string) {
    await this.page.locator('.quick-input-list .monaco-list-row', { hasText: text }).first().click();
  }

  async type(text: string) {
    await this.page.locator('.quick-input-box input').fill(text);
  }

  /** Fills the input box that is open, and accepts it. */
  async answer(text: string) {
    await this.type(text);
    await sleep(300);
    await this.page.keyboard.press('Enter');
  }

  async command(title: string) {
    // An open palette does not learn of a command that has just become available.
    await until(async () => {
      await this.page.locator('.statusbar').click({ position: { x: 700, y: 8 } });
      await this.page.keyboard.press('F1');
      await this.type(`>${title}`);
      await this.page
        .locator('.quick-input-list .monaco-list-row', { hasText: title })
        .first()
        .waitFor({ timeout: 4000 });
      return true;
    }, 30_000);
    await this.pick(title);
  }

  async openFile(name: string) {
    await this.page.keyboard.press('F1');
    await this.type(name);
    await this.pick(name.split('/').at(-1)!);
    await this.page.locator('.tab.active', { hasText: name.split('/').at(-1)! }).waitFor();
  }

  async openSidebar() {
    const tab = this.page.getByRole('tab', { name: 'Prose', exact: true }).first();
    await tab.waitFor({ timeout: 60_000 });
    if ((await tab.getAttribute('aria-selected')) !== 'true') await tab.click();
  }

  item(name: string | RegExp) {
    return this.page.locator('.sidebar').getByRole('treeitem', { name }).first();
  }

  async expand(name: string | RegExp) {
    await until(async () => {
      if ((await this.item(name).getAttribute('aria-expanded')) === 'true') return true;
      await this.item(name).locator('.monaco-tl-twistie').click();
      await sleep(300);
    });
  }

  /** Waits for the cursor to be at this place, such as `flow.ts` and `Ln 2, Col 1`. */
  async cursorAt(file: string, position: string | RegExp) {
    await this.page.locator('.editor-group-container.active .tab.active', { hasText: file }).waitFor();
    await this.page.locator('.statusbar').getByText(position, { exact: true }).waitFor();
  }
}
