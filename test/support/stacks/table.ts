import type { Stack } from './check.js';
import { NODE, type NodeLine } from './installs.js';
import { FILES, main, spec } from './order-app.js';

const LINES: NodeLine[] = [20, 22, 24, 26];
const COMMONJS = { 'package.json': '{ "name": "shop" }' };
const COMPILE = 'esbuild src/*.ts --outdir=dist --sourcemap --log-level=error';
const bundle = (flags: string) =>
  `esbuild src/main.ts --bundle --platform=node --outdir=dist --sourcemap --log-level=error ${flags}`;
const TYPESCRIPT = { 'src/main.ts': main('./order.ts') };
/** It ends well, as a command must for the console to say what it cannot be sure of. */
const QUIET_MAIN = { 'src/main.ts': main('./order.ts').replace('= 3', '= 0') };

const on = (lines: NodeLine[], stack: Stack, mechanisms: NodeLine[] = []): Stack[] =>
  lines.map((node) => ({
    ...stack,
    node,
    name: `${stack.name}, Node ${NODE[node]}`,
    isMechanism: mechanisms.includes(node),
  }));

const OWN_HOOKS = `import { registerHooks } from 'node:module'; registerHooks({ load: (url, context, next) => next(url, context) });`;

const node: Stack[] = [
  ...on(
    ['20.6', '22.12', '22.13', '24.4', ...LINES],
    { name: 'ES modules', build: COMPILE, command: 'node --throw-deprecation dist/main.js' },
    ['20.6', 20, 26],
  ),
  ...on(LINES, {
    name: 'CommonJS',
    files: COMMONJS,
    build: `${COMPILE} --format=cjs`,
    command: 'node --enable-source-maps dist/main.js',
  }),
  ...on(LINES, {
    name: 'require() of an ES module',
    files: { 'start.cjs': `require('./dist/main.js');` },
    build: COMPILE,
    command: 'node start.cjs',
  }),
  ...on(LINES, { name: 'tsx', command: 'tsx src/main.ts' }),
  ...on(LINES, { name: 'tsx with CommonJS', files: COMMONJS, command: 'tsx src/main.ts' }),
  ...on([20, 24], {
    name: 'ts-node',
    files: {
      ...COMMONJS,
      'src/main.ts': main('./order'),
      'tsconfig.json': '{ "compilerOptions": { "module": "node16", "rootDir": "src", "target": "es2022" } }',
    },
    command: 'ts-node -T src/main.ts',
  }),
  ...on([22, 24, 26], {
    name: 'type stripping, with a .cts file that uses require.cache',
    files: {
      'src/main.ts': `import './cache.cts'; ${main('./order.ts')}`,
      'src/cache.cts': 'console.log(typeof require.cache);',
    },
    command: 'node src/main.ts',
  }),
  ...on([22, 26], {
    name: "an app's own registerHooks",
    files: { ...TYPESCRIPT, 'hooks.js': OWN_HOOKS },
    command: 'node --import ./hooks.js src/main.ts',
  }),
  ...on([20, 26], {
    name: 'a worker thread with an empty environment',
    files: {
      'start.js': `import { Worker } from 'node:worker_threads'; new Worker('./dist/main.js', { env: { NODE_OPTIONS: process.env.NODE_OPTIONS ?? '' } }).on('exit', (code) => (process.exitCode = code));`,
    },
    build: COMPILE,
    command: 'node start.js',
  }),
  ...on(LINES, {
    name: '--import prose-observer/register',
    build: COMPILE,
    command: 'node --import prose-observer/register dist/main.js',
  }),
];

export const OTEL = {
  OTEL_TRACES_EXPORTER: 'none',
  OTEL_METRICS_EXPORTER: 'none',
  OTEL_LOGS_EXPORTER: 'none',
  OTEL_NODE_RESOURCE_DETECTORS: 'none',
  OTEL_LOG_LEVEL: 'none',
};

const otherTracers: Stack[] = [
  ...on([22, 24], {
    name: "beside OpenTelemetry's preload and loader",
    packages: 'service',
    files: {
      ...TYPESCRIPT,
      'otel.js': `import { register } from 'node:module'; register('@opentelemetry/instrumentation/hook.mjs', import.meta.url); await import('@opentelemetry/auto-instrumentations-node/register');`,
    },
    env: OTEL,
    command: 'node --import ./otel.js src/main.ts',
  }),
  ...on([22, 26], {
    name: "beside Sentry's preload",
    packages: 'service',
    files: {
      ...TYPESCRIPT,
      'sentry.js': `import * as Sentry from '@sentry/node'; Sentry.init({ tracesSampleRate: 1 });`,
    },
    command: 'node --import ./sentry.js src/main.ts',
  }),
];

const WITH_PROSE = {
  ...TYPESCRIPT,
  'package.json':
    '{ "name": "shop", "type": "module", "scripts": { "start": "node src/main.ts" }, "dependencies": { "@celom/prose": "file:./prose" } }',
};
const VENDOR = 'mv node_modules/@celom/prose prose && rm -r node_modules';

const managers: Stack[] = [
  ...on([22], {
    name: 'pnpm',
    packages: 'managers',
    files: { ...WITH_PROSE, 'pnpm-workspace.yaml': '' },
    build: `${VENDOR} && pnpm install --offline`,
    command: 'pnpm start',
  }),
  ...on([22, 24], {
    name: "Yarn Plug'n'Play",
    packages: 'managers',
    files: {
      ...WITH_PROSE,
      'yarn.lock': '',
      '.yarnrc.yml': 'enableGlobalCache: false\nenableImmutableInstalls: false',
    },
    build: `${VENDOR} && yarn install`,
    command: 'yarn start',
  }),
];

const WEBPACK = `module.exports = { mode: 'development', devtool: 'eval-source-map', target: 'node', entry: './src/main.ts', output: { filename: 'main.cjs' },
  resolve: { extensionAlias: { '.js': ['.ts', '.js'] } }, module: { rules: [{ test: /\\.ts$/, loader: './strip.cjs' }] } };`;
const STRIP = `module.exports = function (source) {
  const { code, map } = require('esbuild').transformSync(source, { loader: 'ts', sourcemap: true, sourcefile: this.resourcePath });
  this.callback(null, code, JSON.parse(map));
};`;

const bundles: Stack[] = [
  {
    name: "webpack's eval-source-map",
    packages: 'webpack',
    files: { 'config.cjs': WEBPACK, 'strip.cjs': STRIP },
    build: `node -e "require('webpack')(require('./config.cjs'), (error) => { if (error) throw error; })"`,
    command: 'node dist/main.cjs',
  },
  ...on(
    LINES,
    { name: 'a minified esbuild bundle', build: bundle('--format=esm --minify'), command: 'node dist/main.js' },
    [20],
  ),
  ...on([20, 26], {
    name: 'a minified CommonJS bundle, with source maps on',
    files: COMMONJS,
    build: bundle('--format=cjs --minify'),
    command: 'node --enable-source-maps dist/main.js',
  }),
  { name: 'an esbuild bundle', build: bundle('--format=esm'), command: 'node dist/main.js' },
];

const VITE_SERVER = (load: string, options = '') => `import { createServer as serve } from 'node:http';
import { createServer } from 'vite';
const vite = await createServer({ server: { middlewareMode: true, ws: false }, appType: 'custom', ${options} });
const server = serve(async (request, response) => response.end(await (await ${load}('/src/order.ts')).placeOrder('o1')));
server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;

const viteServer = (name: string, server: string): Stack => ({
  name,
  packages: 'vite',
  files: { 'server.js': server },
  command: 'node server.js',
  isServer: true,
});

const vite: Stack[] = [
  ...on([20, 24], viteServer("Vite's ssrLoadModule", VITE_SERVER('vite.ssrLoadModule'))),
  ...on(
    [20],
    viteServer('Vite with noExternal', VITE_SERVER('vite.ssrLoadModule', `ssr: { noExternal: ['@celom/prose'] }`)),
    [20],
  ),
  ...on([24], viteServer("Vite's module runner", VITE_SERVER('vite.environments.ssr.runner.import'))),
  ...['forks', 'threads', 'vmThreads'].flatMap((pool) =>
    on([24], {
      name: `Vitest with ${pool}`,
      packages: 'vite',
      files: { 'src/order.test.ts': spec() },
      command: `vitest run --globals --pool=${pool}`,
      code: 0,
    }),
  ),
];

const route = (runtime: string) => `import { placeOrder } from '../../src/order';
export const runtime = '${runtime}';
export const GET = async () => new Response(await placeOrder('o1'));`;

const nextServer = (name: string, flags: string, runtime = 'nodejs'): Stack => ({
  name,
  packages: 'next',
  files: { 'app/order/route.ts': route(runtime) },
  command: `next dev --hostname 127.0.0.1 --port 0 ${flags}`,
  isServer: true,
});

const next: Stack[] = [
  ...on([20, 24], nextServer('Next.js with Turbopack', '')),
  ...on([20, 24], nextServer('Next.js with webpack', '--webpack'), [20]),
  ...['', '--webpack'].flatMap((flags) =>
    on([24], {
      ...nextServer(`Next.js's edge runtime ${flags}`.trim(), flags, 'edge'),
      untraced: { reason: /edge runtime are not traced[^]*runtime = 'nodejs'/ },
    }),
  ),
];

function jestStack(name: string, isEsm: boolean, more: object = {}): Stack {
  const tsconfig = { allowJs: true, isolatedModules: true, target: 'es2022', module: isEsm ? 'es2022' : 'commonjs' };
  const jest = isEsm
    ? { extensionsToTreatAsEsm: ['.ts'], transform: { '\\.ts$': ['ts-jest', { useESM: true, tsconfig }] } }
    : { transform: { '\\.[jt]s$': ['ts-jest', { tsconfig }] }, transformIgnorePatterns: ['node_modules/(?!@celom)'] };
  return {
    name,
    packages: 'jest',
    files: {
      'package.json': JSON.stringify({ name: 'shop', type: isEsm ? 'module' : undefined, jest: { ...jest, ...more } }),
      'src/order.test.ts': spec(),
    },
    env: isEsm ? { NODE_OPTIONS: '--experimental-vm-modules' } : {},
    command: 'jest',
    code: 0,
  };
}

const ES5 = { allowJs: true, isolatedModules: true, target: 'es5', downlevelIteration: true };

const jest: Stack[] = [
  ...on([20, 26], jestStack('Jest with ES modules', true)),
  ...on([20, 26], jestStack('Jest with CommonJS', false), [20]),
  jestStack('Jest with jsdom', false, { testEnvironment: 'jsdom' }),
  { ...jestStack('Jest 29 with CommonJS', false), packages: 'jest29' },
  {
    ...jestStack('Jest 29 with classes compiled to functions', false, {
      transform: { '\\.[jt]s$': ['ts-jest', { tsconfig: ES5 }] },
    }),
    packages: 'jest29',
  },
  jestStack('Jest with classes compiled to functions', false, {
    transform: { '\\.[jt]s$': ['ts-jest', { tsconfig: ES5 }] },
  }),
];

const scripts = (start: string) => ({
  'package.json': JSON.stringify({ name: 'shop', type: 'module', scripts: { start } }),
});
const OBSERVED = `import { consoleObserver } from 'prose-observer'; import { createFlow } from '@celom/prose';
await createFlow('f').step('s', () => ({ password: 'p' })).build().execute({}, {}, { observer: consoleObserver() });`;

const bun: Stack[] = [
  {
    name: 'a split bundle on Bun',
    packages: 'bun',
    build: 'bun build src/main.ts src/order.ts --splitting --target=bun --outdir=dist --sourcemap=linked',
    command: 'bun dist/main.js',
  },
  { name: 'Bun', packages: 'bun', command: 'bun src/main.ts', isMechanism: true },
  { name: 'bun run', packages: 'bun', files: scripts('bun src/main.ts'), command: 'bun run start' },
  {
    name: 'an npm script that starts Bun',
    packages: 'bun',
    files: scripts('bun src/main.ts'),
    command: 'npm start --silent',
  },
  {
    name: 'bun test',
    packages: 'bun',
    files: { 'src/order.test.ts': spec(`import { expect, test } from 'bun:test';`) },
    command: 'bun test',
    code: 0,
  },
  {
    name: "Bun's own bundle",
    packages: 'bun',
    build: 'bun build src/main.ts --target=bun --outdir=dist --sourcemap=linked',
    command: 'bun dist/main.js',
  },
];

const deno: Stack[] = [
  { name: 'Deno', packages: 'deno', files: TYPESCRIPT, command: 'deno run -A src/main.ts' },
  {
    name: 'deno test',
    packages: 'deno',
    files: {
      'src/order.test.ts': `import { placeOrder } from './order.ts'; Deno.test('is declined', async () => void (await placeOrder('o1')));`,
    },
    command: 'deno test -A --no-check',
    code: 0,
  },
  {
    name: 'Deno without permissions',
    isMechanism: true,
    packages: 'deno',
    files: QUIET_MAIN,
    command: 'deno run src/main.ts',
    code: 0,
    untraced: {
      reason: /no Deno process was traced/,
      remedy: (flags) => ({ command: `deno run ${flags} src/main.ts` }),
    },
  },
  {
    name: 'consoleObserver() in Deno without permissions',
    packages: 'deno',
    files: { 'src/main.ts': OBSERVED },
    command: 'deno run src/main.ts',
    code: 0,
    untraced: { reason: /no Deno process was traced/ },
  },
];

function turboStack(name: string, task: string, config: object = {}): Stack {
  const root = { name: 'root', packageManager: 'npm@11.0.0', workspaces: ['shop'] };
  const shop = { name: 'shop', type: 'module', scripts: { go: task } };
  return {
    name,
    packages: 'turbo',
    node: 24,
    files: {
      'package.json': JSON.stringify(root),
      'package-lock.json': JSON.stringify({
        name: 'root',
        lockfileVersion: 3,
        packages: { '': root, shop: { name: 'shop' }, 'node_modules/shop': { resolved: 'shop', link: true } },
      }),
      'turbo.json': JSON.stringify({ envMode: 'strict', tasks: { go: { cache: false } }, ...config }),
      'shop/package.json': JSON.stringify(shop),
      'shop/src/order.ts': FILES['src/order.ts'],
      'shop/src/main.ts': QUIET_MAIN['src/main.ts'],
    },
    build: 'rm -r src',
    command: 'turbo run go',
    code: 0,
  };
}

const turbo: Stack[] = [
  { ...turboStack('Turborepo in strict mode', 'node src/main.ts'), isMechanism: true },
  turboStack('Turborepo, with a task on Bun', 'bun src/main.ts'),
];

const permissionFlags = (line: NodeLine) =>
  `--${line === 20 ? 'experimental-' : ''}permission --no-warnings --allow-fs-read="$PWD/.."`;

const restricted: Stack[] = LINES.flatMap((line) =>
  on(
    [line],
    {
      name: '--permission',
      build: COMPILE,
      command: `node ${permissionFlags(line)} dist/main.js`,
      untraced: {
        reason: /permission model forbids tracing/,
        remedy: (flags) => ({
          command: `node ${permissionFlags(line)} ${flags} ${line === 26 ? '--allow-net' : ''} dist/main.js`,
        }),
      },
    },
    [20],
  ),
);

const WORKER = `import { placeOrder } from './order';
import { consoleObserver, instrument } from 'prose-observer';
import { positronicAdapter } from 'prose-observer/positronic';
import { createFlow, FlowBuilder } from '@celom/prose';
instrument(FlowBuilder);
positronicAdapter();
const observer = consoleObserver();
export default { async test() {
  await createFlow('f').step('s', () => ({})).build().execute({}, {}, { observer });
  if ((await placeOrder('o1')) !== 'declined o1') throw new Error('The flow did not run.');
} };`;

const untraceable: Stack[] = [
  ...restricted,
  ...on([20], {
    name: '--permission in an npm script',
    files: scripts(`node ${permissionFlags(20)} dist/main.js`),
    build: COMPILE,
    command: 'npm start --silent',
    untraced: { reason: /permission model forbids tracing/ },
  }),
  ...on([24], {
    name: 'a Cloudflare Worker that imports prose-observer',
    packages: 'workers',
    files: {
      ...TYPESCRIPT,
      'src/worker.ts': WORKER,
      'serve.js': `import { spawn } from 'node:child_process'; import { createRequire } from 'node:module';
        const workerd = createRequire(import.meta.url)('workerd');
        spawn(workerd.default, ['test', 'config.capnp'], { stdio: 'ignore' }).on('close', (code) => (process.exitCode = code));`,
      'config.capnp': `using Workerd = import "/workerd/workerd.capnp";
        const config :Workerd.Config = (services = [(name = "main", worker = (compatibilityDate = "2025-01-01", modules = [(name = "worker", esModule = embed "dist/worker.js")]))]);`,
    },
    build:
      'esbuild src/worker.ts --bundle --format=esm --conditions=workerd,worker,browser --outdir=dist --log-level=error',
    command: 'node serve.js',
    code: 0,
    untraced: {
      reason: /Cloudflare Workers cannot be traced/,
      remedy: () => ({ command: 'node src/main.ts', code: 3 }),
    },
  }),
];

export const STACKS = [
  ...node,
  ...otherTracers,
  ...managers,
  ...bundles,
  ...vite,
  ...next,
  ...jest,
  ...bun,
  ...deno,
  ...turbo,
  ...untraceable,
];
