// Runs before anything is installed, so it is plain JavaScript with no dependencies.
import { execSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';

const root = join(import.meta.dirname, '..');
const installed = join(root, 'node_modules', '.package-lock.json');
const isInstalled = existsSync(installed);
/** @type {(command: string) => void} */
const run = (command) => void execSync(command, { cwd: root, stdio: 'inherit' });

// Installing builds too, through the `prepare` script.
if (!isInstalled) run('npm ci --include=dev');
else if (statSync(join(root, 'package-lock.json')).mtimeMs > statSync(installed).mtimeMs + 60_000)
  run('npm install --include=dev');
else run('npm run --silent build');
