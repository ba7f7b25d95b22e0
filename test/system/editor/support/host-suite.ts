// Makes each test of a suite that runs inside the extension host a test of this Mocha run, so that it is listed, counted
// and chosen by `-g` like any other. The suite is loaded here too, with an empty `vscode`, only to learn its tests.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { bundleForHost, ExtensionHost } from './extension-host.js';
import { loadSuite, titlesOf, type HostResult, type ReportedError } from './host-protocol.js';
import { OPENING_MS } from './workbench.js';

const require = createRequire(import.meta.url);
const requireWithoutEditor = (name: string) => (name === 'vscode' ? {} : require(name));

function withSourcePositions(stack: string, bundle: string) {
  const map = new TraceMap(readFileSync(`${bundle}.map`, 'utf8'));
  return stack.replace(/([^\s(]+\.cjs):(\d+):(\d+)/g, (frame, file, line, column) => {
    if (basename(file) !== basename(bundle)) return frame;
    const original = originalPositionFor(map, { line: Number(line), column: Number(column) - 1 });
    return original.source
      ? `${join(dirname(bundle), original.source)}:${original.line}:${original.column + 1}`
      : frame;
  });
}

function toError(heading: string, error: ReportedError, bundle: string) {
  return Object.assign(new Error(), error, { stack: `${heading}\n${withSourcePositions(error.stack, bundle)}` });
}

async function assertHasLoaded(host: ExtensionHost, titles: string[], bundle: string) {
  const message = await host.receive();
  if (message?.type === 'loadError')
    throw toError('The extension host could not load the suite.', message.error, bundle);
  assert.ok(message?.type === 'loaded', 'The extension host crashed while it loaded the suite.');
  assert.deepEqual(message.titles, titles, 'The suite has other tests inside the extension host than outside it.');
}

/** Runs one test with its hooks, and gives an error for each thing that went wrong. */
async function failuresOf(host: ExtensionHost, fullTitle: string, bundle: string) {
  const results: HostResult[] = [];
  host.ask(fullTitle);
  let message = await host.receive();
  while (message?.type === 'result') {
    results.push(message.result);
    message = await host.receive();
  }

  const describeResult = ({ kind, title, state, duration }: HostResult) =>
    `${kind === 'hook' ? title : 'The test'} ${state} after ${duration} ms.`;
  const failures = results
    .filter(({ state }) => state === 'failed')
    .map((result): Error => toError(describeResult(result), result.error, bundle));
  const problem = (text: string) => new Error([text, ...results.map(describeResult)].join('\n'));
  const timesRun = results.filter(({ kind }) => kind === 'test').length;
  if (!message) failures.push(problem('The extension host crashed.'));
  else if (!failures.length && timesRun !== 1) failures.push(problem(`The host ran ${timesRun} tests of this title.`));
  return failures;
}

function mirror(suite: Mocha.Suite, run: (fullTitle: string) => Promise<Error[]>) {
  for (const test of suite.tests) {
    it(test.title, async function () {
      const failures = await run(test.fullTitle());
      // A test can throw only once, and Mocha counts each error event as one more failure.
      for (const failure of failures.slice(0, -1)) this.test.emit('error', failure);
      if (failures.length) throw failures.at(-1);
    });
  }
  for (const child of suite.suites) describe(child.title, () => mirror(child, run));
}

/** Its tests share a window until one fails. With `windowPerTest`, each gets an extension that has just started. */
export function describeHostSuite(source: string, { windowPerTest = false } = {}) {
  describe('inside the extension host', function () {
    this.timeout(180_000);
    let bundle: string;
    let suite: Mocha.Suite;
    let host: ExtensionHost | undefined;

    try {
      bundle = bundleForHost(source);
      suite = loadSuite(bundle, requireWithoutEditor);
      assert.ok(suite.total() > 0, 'It has no tests.');
    } catch (error) {
      it(`loads ${basename(source)}`, () => assert.ifError(error));
      return;
    }

    async function closeHost() {
      await host?.close();
      host = undefined;
    }

    beforeEach('open a window', async function () {
      if (host) return;
      this.timeout(OPENING_MS);
      host = new ExtensionHost();
      await host.open(bundle);
      await assertHasLoaded(host, titlesOf(suite), bundle);
    });
    afterEach(async function () {
      if (windowPerTest || !this.currentTest.isPassed()) await closeHost();
    });
    after(closeHost);

    mirror(suite, (fullTitle) => failuresOf(host, fullTitle, bundle));
  });
}
