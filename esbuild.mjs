// Builds the observer package, the extension, the command and the panel.
// `--watch` rebuilds the bundles on each change, unminified. `--stand-in` builds only the stand-in for Prose.
import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as esbuild from 'esbuild';

process.chdir(import.meta.dirname);

const isWatching = process.argv.includes('--watch');

/** @type {import('esbuild').BuildOptions} */
const NODE = {
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  mainFields: ['module', 'main'],
  minify: true,
  logLevel: 'warning',
};
/**
 * The observer runs in other people's processes, so its frames must be readable there. Each source's path starts with
 * `../../`, which this root cancels. A mapped frame thus stays inside the bundle's folder, by which the console knows
 * that it is not the app's.
 * @type {import('esbuild').BuildOptions}
 */
const OBSERVER = { ...NODE, sourcemap: true, sourceRoot: 'source/map/' };
/** Optional accelerators of `ws`, which it does without. */
const WS_ADDONS = ['bufferutil', 'utf-8-validate'];

/** The folders of the packages whose code is in some bundle. @type {Set<string>} */
const bundled = new Set();

/** @type {(options: import('esbuild').BuildOptions) => Promise<void>} */
async function build(options) {
  if (isWatching) return watch(options);
  const { metafile } = await esbuild.build({ ...options, metafile: true });
  for (const input of Object.keys(metafile.inputs)) {
    const folder = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0];
    if (folder) bundled.add(folder);
  }
}

/** Resolves after the first build. @type {(options: import('esbuild').BuildOptions) => Promise<void>} */
async function watch(options) {
  const context = await esbuild.context({ ...options, minify: false, sourcemap: true, logLevel: 'info' });
  // The errors are printed, and the next change may mend them.
  await context.rebuild().catch(() => {});
  await context.watch();
}

/** Their licences ask that their notices go along with their code. */
function writeNotices() {
  const notices = [...bundled].sort().map((folder) => {
    const texts = readdirSync(folder).filter((name) => /^(licen[sc]e|notice|thirdparty)/i.test(name));
    return [
      `# ${folder.replace(/^.*node_modules\//, '')}`,
      ...texts.map((name) => readFileSync(join(folder, name), 'utf8')),
    ].join('\n\n');
  });
  writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices.join('\n\n'));
}

/** @type {(outDir: string, entries: string[]) => void} */
function emitTypes(outDir, entries) {
  const options =
    '--ignoreConfig --declaration --emitDeclarationOnly --stripInternal --noCheck --strict --module nodenext --target es2023 --types node'.split(
      ' ',
    );
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', ...options, '--outDir', outDir, ...entries], {
    stdio: 'inherit',
  });
}

/** @type {(path: string, content: object) => void} */
const writeJson = (path, content) => writeFileSync(path, JSON.stringify(content));

/** The preload and what it loads. @type {(outdir: string, entryPoints: string[], external: string[]) => Promise<void>} */
async function buildCommonJsObserver(outdir, entryPoints, external) {
  await build({
    ...OBSERVER,
    outdir,
    external,
    supported: { 'dynamic-import': false },
    define: { OWN_FILE: '__filename', JOURNAL_FILE: '"./journal.js"' },
    entryPoints: [
      ...entryPoints,
      ...['register', 'launched', 'calls', 'journal'].map((name) => `observer/src/${name}.ts`),
    ],
  });
  await build({
    ...OBSERVER,
    format: 'esm',
    outfile: join(outdir, 'module-hooks.mjs'),
    entryPoints: ['observer/src/preload/module-hooks.ts'],
  });
  // The preload requires this, to make the loader of ES modules read a file.
  writeFileSync(join(outdir, 'probe.mjs'), "import './probe.mjs?again';\n");
  writeJson(join(outdir, 'package.json'), { type: 'commonjs' });
}

/** For runtimes without Node. Any other module of Node's that finds its way in fails this build. */
function buildInertObserver() {
  const inFolder = (/** @type {string} */ name) => ({ path: join(import.meta.dirname, 'observer/src/inert', name) });
  /** @type {import('esbuild').Plugin} */
  const withoutNode = {
    name: 'without-node',
    setup(plugin) {
      plugin.onResolve({ filter: /^node:util$/ }, () => inFolder('node-util.ts'));
      plugin.onResolve({ filter: /\/setup\.js$/ }, () => inFolder('setup.ts'));
      // A module whose exports go unused is left out whole, with the buffers that it makes as it loads.
      plugin.onResolve({ filter: /^\..*\.js$/ }, ({ path, resolveDir }) => ({
        path: join(resolveDir, path.replace(/js$/, 'ts')),
        sideEffects: false,
      }));
    },
  };
  return build({
    ...NODE,
    platform: 'neutral',
    format: 'esm',
    outdir: 'observer/dist/inert',
    entryPoints: ['observer/src/inert/index.ts', 'observer/src/inert/adapters.ts'],
    plugins: [withoutNode],
  });
}

async function buildObserver() {
  const entryPoints = ['index', 'cli', 'adapters/positronic', 'adapters/ts-procedures', 'adapters/otel'].map(
    (name) => `observer/src/${name}.ts`,
  );
  const external = ['ws', '@opentelemetry/api'];
  const define = { OWN_FILE: 'import.meta.url', JOURNAL_FILE: '"../cjs/journal.js"' };
  await build({
    ...OBSERVER,
    format: 'esm',
    splitting: true,
    outdir: 'observer/dist/esm',
    external,
    define,
    entryPoints,
  });
  await buildCommonJsObserver('observer/dist/cjs', entryPoints, external);
  await buildInertObserver();
  emitTypes('observer/dist/esm/types', entryPoints);
  cpSync('observer/dist/esm/types', 'observer/dist/cjs/types', { recursive: true });
  copyFileSync('LICENSE', 'observer/LICENSE');
}

async function buildConsole() {
  const entryPoints = {
    extension: 'extension/editor/entry.ts',
    main: 'extension/editor/extension.ts',
    embedded: 'extension/cli/embedded.ts',
    mcp: 'extension/cli/mcp/server.ts',
    replayer: 'extension/replayer/main.ts',
    'index-worker': 'extension/core/source/index/worker.ts',
  };
  const options = { ...NODE, outdir: 'dist', outExtension: { '.js': '.cjs' }, external: ['vscode', ...WS_ADDONS] };
  await build({ ...options, entryPoints });
  await build({ ...options, entryPoints: { cli: 'extension/cli/main.ts' }, banner: { js: '#!/usr/bin/env node' } });
  // Users commit this one, so it stays readable.
  await build({ ...options, entryPoints: { 'prose-playback': 'extension/replayer/kit/index.ts' }, minify: false });
  await buildCommonJsObserver('dist/preload', ['observer/src/index.ts'], WS_ADDONS);
  await build({
    bundle: true,
    minify: true,
    target: 'chrome120',
    outdir: 'dist/webview',
    entryPoints: { main: 'webview/main.tsx', 'browser-theme': 'webview/styles/browser-theme.css' },
    loader: { '.ttf': 'file' },
  });
}

/** Puts the stand-in where `@celom/prose` would be, unless the real package is there. */
async function linkStandIn() {
  const folder = 'node_modules/@celom/prose';
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest) && !readFileSync(manifest, 'utf8').includes('"standIn":true')) return;
  const entry = 'test/prose-stand-in/src/index.ts';
  await build({ ...NODE, minify: false, format: 'esm', outfile: join(folder, 'dist/index.js'), entryPoints: [entry] });
  emitTypes(join(folder, 'dist'), [entry]);
  const description = 'A stand-in for tests. This is not the real package.';
  writeJson(manifest, {
    name: '@celom/prose',
    version: '0.3.3',
    description,
    standIn: true,
    type: 'module',
    exports: './dist/index.js',
  });
}

await linkStandIn();
if (!process.argv.includes('--stand-in')) {
  for (const folder of ['dist', 'observer/dist']) rmSync(folder, { recursive: true, force: true });
  await buildObserver();
  await buildConsole();
  // The notices are written last and never by a watch, so they also mark a finished build that can be packaged.
  if (isWatching) console.log('Watching for changes.');
  else writeNotices();
}
