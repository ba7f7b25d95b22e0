import assert from 'node:assert/strict';
import type { Browser, Page } from 'playwright-core';
import { checkView, launchBrowser, screenshot } from '../../support/browser.js';
import { CLI, tempFolder } from '../../support/files.js';
import { start } from '../../support/processes.js';

/** Gives each test of a suite a page of its own, 500 px wide, and stops what the test started. */
export function browserPage(onOpen: (page: Page) => void) {
  let browser: Browser;
  let page: Page;
  let env: Record<string, string>;
  const running = [];
  const errors: string[] = [];

  before(async function () {
    // The first run may install it.
    this.timeout(600_000);
    browser = await launchBrowser();
  });
  beforeEach(async () => {
    page = await browser.newPage({ viewport: { width: 500, height: 900 } });
    page.setDefaultTimeout(15_000);
    page
      .on('pageerror', (error) => errors.push(error.message))
      .on('console', (message) => /Content Security/.test(message.text()) && errors.push(message.text()));
    onOpen(page);
  });
  afterEach(async function () {
    if (this.currentTest?.isFailed()) await screenshot(page, `failed ${this.currentTest.title}`);
    await page.close();
    await Promise.all(running.splice(0).map((app) => app.stop()));
    assert.deepEqual(errors.splice(0), []);
  });
  after(() => browser?.close());

  return {
    running,
    /** Gives the console's address. */
    serve: async (command: string[], cwd: string) => {
      env = { PROSE_CONSOLE_DIR: tempFolder('user') };
      running.push(start(command, cwd, env));
      return (await running.at(-1).printed(/Prose Console: (\S+)/, 30_000))[1];
    },
    runApp: (folder: string) => running.push(start(['node', CLI, 'run', '--', 'node', 'main.js'], folder, env)),
    keys: async (...names: string[]) => {
      for (const name of names) await page.keyboard.press(name);
    },
    check: (name: string) => checkView(page, `browser-${name}`),
    tab: (name: string) => page.getByRole('tab', { name, exact: true }).click(),
  };
}
