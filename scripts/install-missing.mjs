// Installs and builds whatever is missing or out of date. With `--stand-in`, it builds only what the unit tests need.
// It runs before anything is installed, so it is plain JavaScript with no dependencies.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const STAND_IN_SOURCES = ['test/prose-stand-in/src'];
const PRODUCT_SOURCES = ['observer/src', 'extension', 'webview', 'esbuild.mjs', 'package.json', 'package-lock.json'];

/** @type {(command: string) => void} */
const run = (command) => void execSync(command, { cwd: root, stdio: 'inherit' });

/** When a file, or anything in a folder, last changed. It is 0 if there is none. @type {(path: string) => number} */
function changedAt(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(join(root, path)).map((name) => changedAt(join(path, name))));
}

/** @type {(output: string, sources: string[]) => boolean} */
const isStale = (output, sources) => sources.some((source) => changedAt(source) > changedAt(output));

// Installing builds too, through the `prepare` script.
const installedAt = changedAt('node_modules/.package-lock.json');
if (!installedAt) run('npm ci --include=dev');
else if (changedAt('package-lock.json') > installedAt + 60_000) run('npm install --include=dev');

if (!process.argv.includes('--stand-in') && isStale('dist/THIRD-PARTY-NOTICES.txt', PRODUCT_SOURCES))
  run('node esbuild.mjs');
else if (isStale('node_modules/@celom/prose/package.json', STAND_IN_SOURCES)) run('node esbuild.mjs --stand-in');
