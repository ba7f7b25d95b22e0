import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { chromium, type Frame, type Page } from 'playwright-core';
import { ROOT } from './files.js';

export function onPath(...names: string[]) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(existsSync);
}

const findChromium = () =>
  process.env.PROSE_TEST_CHROMIUM ??
  onPath('chromium', 'chromium-browser', 'google-chrome') ??
  [chromium.executablePath()].find(existsSync);

/** Installs Chromium if there is none. */
export function launchBrowser() {
  if (!findChromium()) {
    const canUseApt = process.getuid?.() === 0 && onPath('apt-get');
    execSync(
      canUseApt ? 'apt-get update -qq && apt-get install -y -qq chromium' : 'npx playwright-core install chromium',
      { cwd: ROOT, stdio: 'inherit' },
    );
  }
  return chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-quic', '--disable-gpu', '--disable-gpu-compositing'],
    ignoreDefaultArgs: ['--hide-scrollbars'],
  });
}

export async function screenshot(page: Page, name: string) {
  const folder = join(ROOT, 'artifacts', 'screenshots');
  mkdirSync(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${name}.png`) });
}

export async function assertAccessible(frame: Frame | Page, where: string) {
  if (await frame.evaluate('typeof axe === "undefined"')) await frame.evaluate(axe.source);
  const { violations, passes } = (await frame.evaluate(
    'axe.run(document, { iframes: false, resultTypes: ["violations"] })',
  )) as axe.AxeResults;
  const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
  assert.ok(passes.length > 10, 'axe-core saw a page');
  assert.deepEqual(
    serious.flatMap(({ id, nodes }) =>
      nodes.slice(0, 3).map((node) => `${where}: ${id} ${node.html.slice(0, 120)} ${node.any[0]?.message ?? ''}`),
    ),
    [],
  );
}

/** Nothing may stick out sideways. */
export async function assertFits(frame: Frame | Page, where: string) {
  const overflowing =
    await frame.evaluate(`[...document.querySelectorAll('.bar, .note, .pane, .error, .stats, .empty, .notice, .row')]
    .filter((element) => element.scrollWidth > element.clientWidth + 4 || element.getBoundingClientRect().right > innerWidth + 1)
    .map((element) => element.className + ': ' + element.textContent.slice(0, 60))`);
  assert.deepEqual(overflowing, [], where);
}
