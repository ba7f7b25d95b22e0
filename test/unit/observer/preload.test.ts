import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import { HOOK, rewriteBuilders } from '../../../observer/src/preload/rewrite.js';
import { preloadFlags, settingsIn, withoutPreload } from '../../../observer/src/shared/carried-settings.js';
import { isRestricted } from '../../../observer/src/shared/commands.js';
import { ROOT } from '../../support/files.js';

const PROSE = readFileSync(join(ROOT, 'node_modules/@celom/prose/dist/index.js'), 'utf8');
const compiled = (minify: boolean) => transformSync(PROSE, { format: 'iife', minify }).code;
const lengths = (text: string) => text.split('\n').map((line) => line.length);

describe("the rewrite of Prose's builder", () => {
  const forms = {
    'as it is published': compiled(false),
    minified: compiled(true),
    'with Windows line ends': compiled(false).replaceAll('\n', '\r\n'),
    "in webpack's eval": `eval(${JSON.stringify(compiled(false))});`,
  };
  for (const [form, text] of Object.entries(forms)) {
    it(`hands over each of two copies ${form}, and moves no line or column`, () => {
      const rewritten = rewriteBuilders(`${text}\n${text}`);
      assert.deepEqual(lengths(rewritten), lengths(`${text}\n${text}`));
      const builds = [];
      runInNewContext(rewritten, { [HOOK]: (builder) => builds.push(typeof builder.prototype.build) });
      assert.deepEqual(builds, ['function', 'function']);
      assert.equal(rewriteBuilders(rewritten), rewritten);
    });
  }

  it('leaves alone what only looks like it', () => {
    for (const text of [
      '_createClass(B, [{ value: function breakIf(a, b) { return "break_" + a; } }, { value: function pipe(e) { return e(this); } }]);',
      'B.prototype.breakIf = function breakIf(a, b) { return "break_" + a; }; B.prototype.pipe = function pipe(e) { return e(this); };',
      'class Stream { pipe(next) { return next(this); } } flow.breakIf(a, b);',
      'const builder = { breakIf(a, b) { return `break_${a}`; }, pipe(e) { return e(this); }, build() {} };',
      `export const script = ${JSON.stringify(compiled(false))};`,
    ])
      assert.equal(rewriteBuilders(text), text);
  });
});

describe('the settings in the flag of the preload', () => {
  it('arrive whole, replace an earlier launch, and leave other flags as they were', () => {
    const text = fc.string({ minLength: 1, unit: 'grapheme' });
    const folder = fc.constantFrom('/home/me/p', '/home/my name/p', "/home/o'neil/(x)");
    const flags = fc.constantFrom('', '--require "/a b/c.js"', '--require ./x.cjs --max-old-space-size=99');
    fc.assert(
      fc.property(text, text, folder, flags, (earlier, keys, path, own) => {
        const first = preloadFlags({ PROSE_CONSOLE_REDACT_KEYS: earlier, NODE_OPTIONS: own, BUN_OPTIONS: own }, path);
        const second = preloadFlags({ ...first, PROSE_CONSOLE_REDACT_KEYS: keys, PROSE_CONSOLE_TOKEN: 'secret' }, path);
        for (const value of Object.values(second)) {
          assert.deepEqual(settingsIn(value), { PROSE_CONSOLE_REDACT_KEYS: keys });
          assert.equal(withoutPreload(value), own);
        }
      }),
      { seed: 12 },
    );
  });

  it('are kept from a Node that may not read the preload', () => {
    const restricted = (flags: string) => isRestricted(`node ${flags} app.js`, '/home/me/.prose-console');
    assert.equal(restricted('--permission'), true);
    assert.equal(restricted('--experimental-permission --allow-fs-read=/app'), true);
    assert.equal(restricted('--permission --allow-fs-read="*"'), false);
    assert.equal(restricted('--permission --allow-fs-read=/app --allow-fs-read=/home/me/.prose-console'), false);
    assert.equal(restricted('--permissions-file x'), false);
  });
});
