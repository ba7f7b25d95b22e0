import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { LiteralWriter } from '../../../extension/core/features/scaffold/literal.js';
import { writeRecordedTest } from '../../../extension/core/features/scaffold/recorded-test.js';
import { encode } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { consoleOn } from '../../support/console.js';
import { CLI, DIST, project } from '../../support/files.js';
import { run } from '../../support/processes.js';

const HOSTILE = "'\"`${process.exit(9)}*/\n\u2028\\'); process.exit(9); //";

const HANDLERS = `class Total { constructor(cents) { this.cents = cents; } }
function price(ctx) { ctx.state.cart.qty += 1; return { total: new Total(ctx.state.cart.qty * ctx.input.cents), at: ctx.input.at, note: ctx.input.note, big: 2n }; }
const charge = ({ input }) => { throw new RangeError('no ' + input.note); };
const mail = (ctx) => ctx.deps.mailer.send();`;

const MAIN = `createFlow('f').step('cart', () => ({ cart: { qty: 1, tags: new Map([['a', new Set([1])]]) } })).step('price', price).step('mail', mail).step('charge', charge).build()
  .execute({ cents: 5, at: new Date(0), password: 'p', note: ${JSON.stringify(HOSTILE)}, [${JSON.stringify(HOSTILE)}]: 1 }, { mailer: { send() {} } }, { correlationId: ${JSON.stringify(HOSTILE)} }).catch(() => {});`;

const ESM = {
  steps: `${HANDLERS}\nexport { price, mail };\nexport default charge;\n`,
  main: `import { createFlow } from '@celom/prose';\nimport charge, { price, mail } from './steps.js';\n${MAIN}`,
};
const CJS = {
  steps: `${HANDLERS}\nmodule.exports = { price, mail, charge };\n`,
  main: `const { createFlow } = require('@celom/prose');\nconst { charge, price, mail } = require('./steps.js');\n${MAIN}`,
};

describe('a test from a trace', function () {
  this.timeout(90_000);
  for (const [runner, command, extension, { steps, main }] of [
    ['node:test', ['node', '--import', 'tsx', '--test'], 'ts', ESM],
    ['vitest', ['vitest', 'run'], 'ts', ESM],
    ['jest', ['jest'], 'js', CJS],
    ['mocha', ['mocha'], 'js', CJS],
  ] as const) {
    it(`passes as written under ${runner}, and fails once the handler changes`, async () => {
      const manifest = { type: steps === ESM.steps ? 'module' : 'commonjs', devDependencies: { [runner]: '*' } };
      const folder = project({
        'package.json': JSON.stringify(manifest),
        [`steps.${extension}`]: steps,
        [`main.${extension}`]: main,
      });
      const { traces, env, ended } = consoleOn(folder);
      await run(['node', CLI, 'run', '--', 'node', '--import', 'tsx', `main.${extension}`], folder, env);
      const [{ id: execution }] = await ended(1);
      const files = [];
      for (const step of [1, 3, 2]) files.push(await writeRecordedTest(traces, { execution, step }, DIST));
      assert.deepEqual(
        files.map((file) => basename(file)),
        ['steps', 'steps-2', 'steps-3'].map((stem) => `${stem}.test.${extension}`),
      );
      assert.match(readFileSync(files[0], 'utf8'), /password: fillIn\('input\.password was redacted'\)/);
      const test = (...names: string[]) => run([...command, ...names.map((name) => basename(name))], folder);

      const pure = await test(files[0], files[1]);
      assert.equal(pure.code, 0, pure.stdout + pure.stderr);
      writeFileSync(join(folder, `steps.${extension}`), steps.replace('+= 1', '+= 2').replace("'no '", "'yes '"));
      const { code, stdout, stderr } = await test(...files);
      assert.notEqual(code, 0);
      assert.match(stdout + stderr, /# fail 3|Tests:? +3 failed|3 failing/);
      assert.match(stdout + stderr, /Fill in deps\.mailer in this test/);
      await assert.rejects(
        writeRecordedTest(traces, { execution, step: 0 }, DIST),
        /main\.\w+:3 is not an exported step/,
      );
    });
  }

  it('writes any value as code that makes that value', () => {
    const policy = policyFor({});
    fc.assert(
      fc.property(
        fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true, stringUnit: 'binary' }),
        fc.constantFrom('"', "'"),
        (value, quote) => {
          const writer = new LiteralWriter(quote);
          const recorded = encode(value, policy);
          const made = new Function('fillIn', `return ${writer.write(JSON.parse(recorded), 'v', '')}`)(() => {});
          return writer.hasGaps || encode(made, policy) === recorded;
        },
      ),
      { seed: 11, numRuns: 500 },
    );
  });
});
