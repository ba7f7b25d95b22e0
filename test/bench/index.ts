import assert from 'node:assert/strict';
import { join } from 'node:path';
import { FlowIndex } from '../../extension/core/source/index/flow-index.js';
import { DIST, project } from '../support/files.js';
import { run } from '../support/processes.js';
import { heading, median, round, target, timed } from './report.js';

const STEPS = 5;

const stepFile = (flow: number, step: number, key = `out${step}`) => `import type { FlowContext } from '@celom/prose';
import { helper${flow} } from '@repo/p${flow % 20}/lib/helper${flow}-${step % 3}.js';
import type { Deps, Input } from '../types.js';

type State = ${step ? `{ out${step - 1}: number }` : 'Record<string, unknown>'};

export async function step${step}(ctx: FlowContext<Input, Deps, State>): Promise<{ ${key}: number }> {
  const totals = ctx.input.items.map((item) => helper${flow}(item.qty, item.cents));
  return { ${key}: totals.reduce((sum, total) => sum + total.cents, ${step ? `ctx.state.out${step - 1}` : 0}) };
}
`;

/** 20 packages, and for each of 500 flows a chain, its types, five steps and three helpers. */
function monorepo() {
  const compilerOptions = {
    strict: true,
    module: 'nodenext',
    target: 'es2022',
    types: ['node'],
    skipLibCheck: true,
    paths: {},
  };
  const files = {};
  for (let flow = 0; flow < 500; flow++) {
    const source = `packages/p${flow % 20}/src`;
    const steps = Array.from({ length: STEPS }, (_, step) => step);
    compilerOptions.paths[`@repo/p${flow % 20}/*`] = [`./${source}/*`];
    files[`${source}/flows/f${flow}/types.ts`] =
      `import type { DatabaseClient } from '@celom/prose';\nexport type Input = { id: string; items: { qty: number; cents: number }[] };\nexport type Deps = { db: DatabaseClient };\n`;
    files[`${source}/flows/f${flow}/flow.ts`] =
      `import { createFlow } from '@celom/prose';\nimport type { Deps, Input } from './types.js';\n${steps.map((step) => `import { step${step} } from './steps/step${step}.js';\n`).join('')}
export const flow = createFlow<Input, Deps>('flow-${flow}')\n${steps.map((step) => `  .step('step${step}', step${step})\n`).join('')}  .withRetry({ maxAttempts: 3, delayMs: 10 })\n  .build();\n`;
    for (const step of steps) files[`${source}/flows/f${flow}/steps/step${step}.ts`] = stepFile(flow, step);
    for (const part of [0, 1, 2]) {
      files[`${source}/lib/helper${flow}-${part}.ts`] =
        `export interface Total { cents: number; label: string }\n\nexport function helper${flow}(qty: number, cents: number): Total {\n  const total = qty * cents;\n  return { cents: total, label: (total / 100).toFixed(2) };\n}\n`;
    }
  }
  return project({ ...files, 'tsconfig.json': JSON.stringify({ compilerOptions, include: ['packages'] }) });
}

async function index() {
  const folder = monorepo();
  const [compiler, full, edits, memory] = [[], [], [], []];
  for (let turn = 0; turn < 3; turn++) {
    compiler.push(await timed(async () => assert.equal((await run(['tsc', '--noEmit'], folder)).stdout, '')));
    const before = process.memoryUsage().rss;
    let flowIndex;
    full.push(
      await timed(() => (flowIndex = new FlowIndex(join(DIST, 'index-worker.cjs'), [folder], console.error)).ready()),
    );
    memory.push((process.memoryUsage().rss - before) / 1e6);
    assert.equal(
      flowIndex.flows.filter(({ steps }) => steps.length === STEPS && steps.every((step) => step.handler.location))
        .length,
      500,
    );
    for (let flow = 0; flow < 500; flow += 71) {
      const file = join(folder, `packages/p${flow % 20}/src/flows/f${flow}/steps/step4.ts`);
      edits.push(await timed(() => (flowIndex.notify({ file, text: stepFile(flow, 4, 'edited') }), flowIndex.ready())));
      assert.deepEqual(flowIndex.flows.find(({ name }) => name === `flow-${flow}`).steps[4].writes.keys, ['edited']);
    }
    flowIndex.dispose();
  }
  heading(
    `The index of 5,000 files and 500 flows: tsc ${round(median(compiler))} ms, full index with its thread's start ${round(median(full))} ms, one edit ${round(median(edits))} ms`,
  );
  target('a full index against tsc --noEmit', median(full) / median(compiler), 0.25, '×');
  target('an edit against a full index', median(edits) / median(full), 0.05, '×');
  console.log(`  memory of the index's thread, the compiler included: ${round(Math.max(...memory))} MB resident`);
}

export const benchmarks = { index };
