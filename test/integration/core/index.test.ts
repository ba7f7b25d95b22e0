import assert from 'node:assert/strict';
import { readFileSync, renameSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { Indexer } from '../../../extension/core/source/index/indexer.js';
import { copyOfShop, project, tempFolder, writeFiles } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { FIXTURES } from './index-fixtures.js';

const PROSE = `import { createFlow } from '@celom/prose';`;
const flowsIn = (...roots: string[]) => new Indexer(roots).result().flows;
const indexOf = (files: Record<string, string | Buffer>) => flowsIn(writeFiles(tempFolder(), files));
const outline = (flows) =>
  flows
    .map(
      ({ label, steps }) =>
        `${label}: ${steps.map((step) => `${step.label}${step.name === undefined ? '?' : ''}${step.isOptional ? '*' : ''}`).join(' ')}`,
    )
    .sort();

/** Builds the flows for real, and compares their steps with the index's. */
async function assertSameAsBuilt(folder: string) {
  const indexed = flowsIn(folder);
  writeFiles(folder, {
    'print.ts': `import { flows } from './main.js'; console.log(JSON.stringify(flows.map(({ name, steps }) =>
      [name, steps.map((step) => [step.name, step.type, step.channel, step.retryOptions?.maxAttempts, step.type !== 'break' && Boolean(step.condition)])])));`,
  });
  const { stdout, stderr } = await run(['tsx', 'print.ts'], folder);
  assert.ok(stdout, stderr);
  const shapes = indexed.map(({ name, steps }) => [
    name,
    steps.map(({ name, kind, channel, retry, condition }) => [
      name,
      kind === 'parallel' ? 'step' : kind,
      channel,
      retry?.maxAttempts,
      kind !== 'break' && Boolean(condition),
    ]),
  ]);
  const sorted = (flows) => flows.map((flow) => JSON.stringify(flow)).sort();
  assert.deepEqual(sorted(shapes), sorted(JSON.parse(stdout)));
  assert.deepEqual(
    indexed.flatMap(({ problems }) => problems),
    [],
  );
  return indexed;
}

describe('the source index', () => {
  for (const [style, { files, handlers = {} }] of Object.entries(FIXTURES)) {
    it(`agrees with the built flows for ${style}`, async () => {
      const folder = project(files);
      const steps = (await assertSameAsBuilt(folder)).flatMap((flow) => flow.steps);
      for (const [name, expected] of Object.entries(handlers)) {
        const { file, line, column } = steps.find((step) => step.name === name).handler.location;
        const lines = readFileSync(file, 'utf8').split('\n');
        const [word] = /^\w+/.exec(lines[line - 1].slice(column - 1));
        assert.equal(`${relative(folder, file).replaceAll('\\', '/')} ${word}`, expected);
      }
    });
  }

  it('agrees with the built flows of the example', async () => {
    const files = [
      'notify-customer',
      'onboard-user',
      'process-order/flow',
      'refund-order',
      'renew-subscription',
      'restock',
      'statement',
    ];
    const main = `export const flows = [${files.map((file) => `...Object.values(await import('./src/flows/${file}.js'))`).join()}];`;
    assert.equal((await assertSameAsBuilt(writeFiles(copyOfShop(), { 'main.ts': main }))).length, 7);
  });

  it('follows workspace packages across roots, with nothing installed or built', () => {
    const library = writeFiles(tempFolder(), {
      'package.json': JSON.stringify({
        name: '@acme/steps',
        exports: { '.': { types: './dist/index.d.ts', import: './dist/index.js' }, './*': './dist/parts/*.js' },
      }),
      'src/index.ts': `export const NAME = 'from-library';`,
      'src/parts/pay.ts': `export function pay() {}`,
    });
    const app = writeFiles(tempFolder(), {
      'a.ts': `${PROSE} import { NAME } from '@acme/steps'; import { pay } from '@acme/steps/pay'; createFlow(NAME).step('pay', pay).build();`,
    });
    const [{ name, steps }] = flowsIn(app, library);
    assert.deepEqual([name, steps[0].handler.location.file], ['from-library', join(library, 'src/parts/pay.ts')]);
  });

  it('shows what cannot be resolved as unknown, and never guesses', () => {
    const flows = indexOf({
      'a.ts': `${PROSE} import { plugin, handler } from 'library';
        createFlow(process.env.NAME).step(names[0], handler).pipe(plugin).breakIf(() => true).step('last', () => {}).build();
        let b = createFlow('looped'); for (const name of names) b = b.step(name, () => {}); if (Math.random()) b = b.step('maybe', () => {}); b.build();
        names.reduce((builder, name) => builder.step(name, () => {}), createFlow('reduced')).build();
        const loop = (x) => loop(x); createFlow('recursive').pipe(loop).build();
        export const unused = (name) => createFlow(name).step('a', () => {}).build();`,
    });
    assert.deepEqual(outline(flows), [
      'looped: name?* maybe*',
      'name: a',
      'process.env.NAME: names[0]? plugin? breakIf? last',
      'recursive: loop?',
      'reduced: names.reduce?',
    ]);
    assert.match(flows[0].steps[0].handler.problem, /imported from 'library'/);
  });

  it('ignores builders that are not Prose, build output and ignored files', () => {
    const flow = (name: string) => `${PROSE} createFlow('${name}').build();`;
    const flows = indexOf({
      'package.json': '{}',
      'tsconfig.json': '{ "compilerOptions": { "outDir": "./compiled" } }',
      '.gitignore': 'generated/\n*.gen.ts',
      'src/.gitignore': '!kept.gen.ts',
      'other.ts': `import { createFlow } from 'elsewhere'; createFlow('no').step('a', () => {}).build(); // createFlow('comment').build()`,
      'shadow.ts': `${PROSE} function f(createFlow) { createFlow('no').build(); }`,
      ...Object.fromEntries(
        [
          'dist/a.js',
          'compiled/a.js',
          'node_modules/x/a.js',
          'generated/a.ts',
          'a.gen.ts',
          '.next/a.js',
          'src/build/a.ts',
          'src/kept.gen.ts',
        ].map((file) => [file, flow(file)]),
      ),
    });
    assert.deepEqual(outline(flows), ['src/build/a.ts: ', 'src/kept.gen.ts: ']);
  });

  it('ignores a minified bundle, but not a source file with data on one long line', () => {
    const flows = indexOf({
      'bundle.js': `${PROSE}${'function e(t){return n=>t(n)}'.repeat(500)}createFlow('bundled').build();`,
      'logo.js': `${PROSE}\nconst rows = ${JSON.stringify(Array(2000).fill({ a: 'b' }))};\ncreateFlow('written').build();`,
    });
    assert.deepEqual(outline(flows), ['written: ']);
  });

  it('reads a file that is half typed, or saved on Windows', () => {
    const source = `${PROSE}\r\nexport const f = createFlow('f')\r\n  .step('a', () => {})\r\n  .step('b', `;
    for (const content of [source, `\ufeff${source}`, Buffer.from(`\ufeff${source}`, 'utf16le')]) {
      const flows = indexOf({ 'a.ts': content });
      assert.deepEqual(
        [outline(flows), flows[0].buildSite, flows[0].steps[0].site.line, flows[0].steps[0].site.column],
        [['f: a b'], undefined, 3, 4],
      );
    }
  });

  it('follows unsaved edits, renames and deletions', () => {
    const folder = writeFiles(tempFolder(), {
      'a.ts': `${PROSE} import { NAME } from './lib/name.js'; createFlow(NAME).build();`,
      'lib/name.ts': `export const NAME = 'saved';`,
    });
    const indexer = new Indexer([folder]);
    const after = (...changes) => (indexer.update(changes), indexer.result().flows);
    const file = join(folder, 'lib/name.ts');
    const [{ changedAt }] = after();
    const [edited] = after({ file, text: `export const NAME = 'typed';` });
    assert.equal(edited.name, 'typed');
    assert.deepEqual(
      after({ file, text: null }).map((flow) => [flow.name, flow.changedAt]),
      [['saved', changedAt]],
    );
    renameSync(join(folder, 'lib'), join(folder, 'moved'));
    assert.equal(after({ file: join(folder, 'lib') })[0].name, undefined);
    writeFiles(folder, { 'lib/name.ts': `export const NAME = 'again';` });
    assert.equal(after({ file })[0].name, 'again');
    rmSync(join(folder, 'a.ts'));
    assert.deepEqual(after({ file: join(folder, 'a.ts') }), []);
  });

  it('reports duplicate names and idle retries, and nothing that may be fine', () => {
    const problems = (chain: string) =>
      indexOf({
        'a.ts': `${PROSE} import { plugin } from 'x'; const r = { maxAttempts: 2 }, f = () => {}; createFlow('f')${chain}.build();`,
      })[0].problems.map(({ message }) => message.split(/[,.]/)[0]);
    assert.deepEqual(problems(`.step('a', f).pipe((b) => b.step('a', f)).event('x', f).event('y', f)`), [
      "This flow already has a step named 'a'",
      "This flow already has a step named 'publishEvent'",
    ]);
    assert.deepEqual(problems(`.withRetry(r).step('a', f).breakIf(f).map(f).withRetry(r)`), [
      'withRetry has no effect before the first step',
      'withRetry has no effect after breakIf',
    ]);
    assert.deepEqual(
      problems(
        `.pipe(plugin).withRetry(r).validate('v', f).map(f).withRetry(r).step(x, f).step(x, f).pipe((b) => (y ? b.step('a', f) : b.step('a', f)))`,
      ),
      [],
    );
    assert.deepEqual(problems(`.pipe((b) => (y ? b.step('a', f) : b)).withRetry(r)`), []);
  });

  it('knows which state keys each step reads and writes', () => {
    const [{ steps }] = indexOf({
      'a.ts': `${PROSE} import { send, load } from 'x'; const helper = (c) => c.state.viaHelper; type Needs = { declared: string };
        createFlow('f')
          .step('plain', (ctx) => ({ a: ctx.state.x, ['b']: ctx.state['y'], ...{ c: 1 } }))
          .step('destructured', async ({ state: { p }, input }) => { if (p) return { d: 1 }; return input.q ? { e: 1 } : undefined; })
          .stepIf('in place', (c) => c.state.flag, (ctx) => { const { cart } = ctx.state; cart.items.push(1); ctx.state.n++; helper(ctx); })
          .step('aliased', ({ state }) => { for (const row of state.rows) row.n = 1; const one = state.list.find(Boolean); one.qty *= 3; state.copied.map(String).sort(); })
          .step('typed', (ctx: FlowContext<I, D, Needs>): Promise<{ out: 1 }> => send(ctx))
          .step('open', (ctx) => load(ctx.state))
          .validate('ignored result', () => ({ z: 1 }))
          .build();`,
    });
    const keys = ({ keys: list, isOpen }) => `${list.toSorted().join()}${isOpen ? '…' : ''}`;
    assert.deepEqual(
      steps.map(({ reads, writes }) => `${keys(reads)} → ${keys(writes)}`),
      [
        'x,y → a,b,c',
        'p → d,e',
        'cart,flag,n,viaHelper → cart,n',
        'copied,list,rows → list,rows',
        'declared → out',
        '… → …',
        ' → ',
      ],
    );
  });
});
