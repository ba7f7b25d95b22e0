import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runnerFor } from '../../../extension/core/features/launch/runners.js';
import { writeFlow, writeStep } from '../../../extension/core/features/scaffold/scaffold.js';
import { Indexer } from '../../../extension/core/source/index/indexer.js';
import { project, ROOT, tempFolder, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';

const flowsIn = (folder: string) => new Indexer([folder]).result().flows;
const tsconfig = (options: object) =>
  JSON.stringify({
    compilerOptions: {
      strict: true,
      noUnusedLocals: true,
      verbatimModuleSyntax: true,
      target: 'es2022',
      types: ['node', 'mocha'],
      skipLibCheck: true,
      ...options,
    },
  });
const manifest = (type: string, ...tools: string[]) =>
  JSON.stringify({
    type,
    jest: { transform: {} },
    devDependencies: Object.fromEntries(tools.map((tool) => [tool, '*'])),
  });

function addStep(folder: string, name: string) {
  const [flow] = flowsIn(folder);
  const { file } = flow.end.location;
  const source = readFileSync(file, 'utf8');
  const lines = source.split('\n');
  for (const { line, column, text } of writeStep(flow, source, name).insertions)
    lines[line - 1] = lines[line - 1].slice(0, column - 1) + text + lines[line - 1].slice(column - 1);
  writeFiles('', { [file]: lines.join('\n') });
  return lines.join('\n');
}

describe('the program that runs a file', () => {
  it("is a test's own runner, and otherwise Node or tsx", () => {
    const files = {
      'a.test.ts': '',
      'b.ts': "import { it } from '@jest/globals';",
      'c.test.js': "import { it } from 'node:test';",
      'd.ts': '',
    };
    const folder = writeFiles(tempFolder(), { ...files, 'package.json': manifest('module', 'vitest') });
    assert.deepEqual(
      Object.keys(files).map((name) => runnerFor(join(folder, name)).command.join(' ')),
      ['npx vitest run', 'npx jest --runTestsByPath', 'node --test', 'npx tsx'],
    );
  });
});

describe('scaffolding', function () {
  this.timeout(90_000);

  it("does not break the build of a project without Node's types", async () => {
    const folder = project({ 'tsconfig.json': tsconfig({ module: 'nodenext', types: [] }) });
    writeFlow(folder, 'cancel-order', 'load', []);
    assert.equal((await run(['tsc', '--noEmit'], folder)).stdout, '');
  });

  it('adds a step whose name another flow in the folder has', () => {
    const folder = project({
      'refund.js':
        "import { createFlow } from '@celom/prose';\nexport default createFlow('refund').step('a', () => {}).build();",
      'steps/notify.js': 'export const notify = () => {};',
    });
    assert.match(addStep(folder, 'notify'), /import \{ notify \} from '.\/steps\/refund-notify.js'/);
  });

  const tests = (extension: string) => [
    `src/flows/cancel-order/flow.test.${extension}`,
    `src/flows/cancel-order/steps/delete.test.${extension}`,
  ];
  const projects: Record<string, [files: Record<string, string>, command: string[], passed: RegExp]> = {
    'TypeScript for Node, with node:test': [
      { 'tsconfig.json': tsconfig({ module: 'nodenext' }) },
      ['tsx', '--test', ...tests('ts')],
      /pass 2/,
    ],
    'TypeScript for a bundler, with Vitest': [
      {
        'package.json': manifest('module', 'vitest'),
        'tsconfig.json': tsconfig({ module: 'esnext', moduleResolution: 'bundler' }),
      },
      ['vitest', 'run'],
      /Tests +2 passed/,
    ],
    'CommonJS, with Mocha': [{ 'package.json': manifest('commonjs', 'mocha') }, ['mocha', ...tests('js')], /2 passing/],
    'ES modules, with Jest': [
      { 'package.json': manifest('module', 'jest') },
      ['node', '--experimental-vm-modules', join(ROOT, 'node_modules/jest/bin/jest.js')],
      /Tests: +2 passed/,
    ],
  };
  for (const [kind, [files, command, passed]] of Object.entries(projects)) {
    it(`writes a flow and a step that compile and pass their tests, in ${kind}`, async () => {
      const folder = project(files);
      writeFlow(folder, 'cancel-order', 'load order', []);
      addStep(folder, 'delete');
      assert.deepEqual(
        flowsIn(folder).map(({ name, steps }) => [name, ...steps.map((step) => `${step.name} ${step.handler.name}`)]),
        [['cancel-order', 'load order loadOrder', 'delete deleteStep']],
      );
      if (files['tsconfig.json']) assert.equal((await run(['tsc', '--noEmit'], folder)).stdout, '');
      const { stdout, stderr } = await run(command, folder);
      assert.match(stdout + stderr, passed);
    });
  }

  it("adds a step before map(), in the file's own style, to a flow whose types are inline", async () => {
    const source = `import { createFlow } from "@celom/prose"\r\n\r\nexport const f = createFlow<{ a: 1 }, { db?: never }>("f")\r\n    .step("a", () => ({ n: 1 })) // first\r\n    .map((_, state) => state.n)\r\n    .build()\r\n`;
    const folder = project({ 'tsconfig.json': tsconfig({ module: 'nodenext' }), 'f.ts': source });
    assert.equal(
      addStep(folder, 'sendMail'),
      source
        .replace('\r\n\r\n', '\r\nimport { sendMail } from "./steps/send-mail.js"\r\n\r\n')
        .replace('    .map', '    .step("sendMail", sendMail)\r\n    .map'),
    );
    assert.equal((await run(['tsc', '--noEmit'], folder)).stdout, '');
  });

  it("gives a new step the flow's types, wherever they are declared", async () => {
    const flow = (head: string, types: string) =>
      `import { createFlow } from '@celom/prose';\n${head}\nexport const f = createFlow<${types}>('f').step('a', () => ({})).build();`;
    const DEPS = '{ db?: never }';
    const flows = {
      inline: flow('', `{\n  id: string;\n  at: Date;\n}, ${DEPS}`),
      exported: flow('export interface Order { id: string }', `Order, ${DEPS}`),
      apart: flow(
        "import type { Order as Input } from '../order.js';\nimport type Deps from '../deps.js';",
        'Readonly<Input>, Deps',
      ),
      inferred: flow(
        "import * as z from 'zod';\nexport const schema = z.object({ id: z.string() });",
        `z.infer<typeof schema>, ${DEPS}`,
      ),
      private: flow('interface Order { id: string }', `Order, ${DEPS}`),
      generic: `import { createFlow } from '@celom/prose';
        export const make = <T>() => createFlow<T, ${DEPS}>('f').step('a', () => ({})).build();`,
    };
    const folder = project({
      'tsconfig.json': tsconfig({ module: 'nodenext' }),
      'order.ts': 'export interface Order { id: string }',
      'deps.ts': `export default interface Deps ${DEPS}`,
      ...Object.fromEntries(Object.entries(flows).map(([name, source]) => [`${name}/f.ts`, source])),
    });
    for (const name of Object.keys(flows)) {
      addStep(join(folder, name), 'mail');
      const step = `${name}/steps/mail.ts`;
      const use = 'export const idOf = (ctx: StepContext): string => ctx.input.id;';
      writeFiles(folder, { [step]: readFileSync(join(folder, step), 'utf8') + use });
    }
    const errors = (await run(['tsc', '--noEmit'], folder)).stdout.trim().split('\n');
    assert.deepEqual(
      errors.map((line) => line.replace(/\/.*TS\d+/, '')),
      ['generic', 'private'].map((name) => `${name}: Property 'id' does not exist on type 'Readonly<unknown>'.`),
    );
  });

  it('never overwrites a file, and refuses a name that is taken or is not a name', () => {
    const folder = project({ 'src/flows/taken/flow.test.js': 'mine' });
    assert.throws(() => writeFlow(folder, 'taken', 'a', []), /flow\.test\.js already exists, so nothing was written/);
    assert.deepEqual(readdirSync(join(folder, 'src/flows/taken')), ['flow.test.js']);
    for (const name of ["a'); evil('", '../up', '1st', ''])
      assert.throws(() => writeFlow(folder, name, 'a', []), /Use up to 80 letters/);
    writeFlow(folder, 'fresh', 'first', []);
    assert.throws(() => addStep(folder, 'first'), /already has a step of that name/);
    assert.throws(() => addStep(folder, 'fresh'), /already uses the name fresh/);
  });
});
