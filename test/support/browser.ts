import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { chromium, type Frame, type Page } from 'playwright-core';
import { onPath } from './conda.js';
import { ROOT } from './files.js';

const CHROMIUM_REMEDY = 'Install Chromium or Chrome, or set PROSE_TEST_CHROMIUM to the path of one.';

const findChromium = () =>
  process.env.PROSE_TEST_CHROMIUM ??
  onPath('chromium', 'chromium-browser', 'google-chrome') ??
  [chromium.executablePath()].find(existsSync);

function installChromium() {
  const canUseApt = process.getuid?.() === 0 && onPath('apt-get');
  const command = canUseApt
    ? 'apt-get update -qq && apt-get install -y -qq chromium'
    : 'npx playwright-core install chromium';
  console.log(`Installing Chromium: ${command}`);
  try {
    execSync(command, { cwd: ROOT, stdio: 'inherit' });
  } catch (cause) {
    throw new Error(`Chromium could not be installed. ${CHROMIUM_REMEDY}`, { cause });
  }
}

/** Installs Chromium if there is none. */
export async function launchBrowser() {
  if (!findChromium()) installChromium();
  const executablePath = findChromium();
  try {
    return await chromium.launch({
      executablePath,
      args: ['--disable-quic', '--disable-gpu', '--disable-gpu-compositing'],
      ignoreDefaultArgs: ['--hide-scrollbars'],
    });
  } catch (cause) {
    throw new Error(`${executablePath ?? 'Chromium'} did not start. ${CHROMIUM_REMEDY}`, { cause });
  }
}

export async function screenshot(page: Page, name: string) {
  const folder = join(ROOT, 'artifacts', 'screenshots');
  mkdirSync(folder, { recursive: true });
  await page.screenshot({ path: join(folder, `${name.replace(/[^\w ,-]/g, '')}.png`) });
}

async function assertAccessible(frame: Frame | Page, where: string) {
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

/** Nothing may stick out sideways, and nothing may leave its row. */
async function assertFits(frame: Frame | Page, where: string) {
  const overflowing = await frame.evaluate(`(() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    const isTooWide = (element) =>
      element.scrollWidth > element.clientWidth + 4 || element.getBoundingClientRect().right > innerWidth + 1;
    const leavesItsRow = (element) => {
      const [box, row] = [element, element.closest('.row')].map((each) => each.getBoundingClientRect());
      return box.height > 0 && (box.top < row.top - 1 || box.bottom > row.bottom + 1);
    };
    return [
      ...all('.top, .bar, .note, .pane, .error, .stats, .empty, .notice, .row').filter(isTooWide),
      ...all('.row *').filter(leavesItsRow),
    ].map((element) => element.className + ': ' + element.textContent.slice(0, 60));
  })()`);
  assert.deepEqual(overflowing, [], where);
}

/** Lists and diagrams measure themselves in one frame and are drawn to that size in the next. */
async function laidOut(frame: Frame | Page) {
  await frame.evaluate(`(async () => {
    await document.fonts.ready;
    await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
  })()`);
}

/** Takes a screenshot, and asserts that the view fits and is accessible. Wait for the view's content first. */
export async function checkView(page: Page, name: string, frame: Frame | Page = page) {
  await laidOut(frame);
  await screenshot(page, name);
  await assertFits(frame, name);
  await assertAccessible(frame, name);
}
