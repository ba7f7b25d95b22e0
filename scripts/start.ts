// Runs the example with the console: in VS Code if it is installed, and otherwise in a browser.
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import spawn from 'cross-spawn';

const root = join(import.meta.dirname, '..');
const example = join(root, 'examples', 'shop');
const cli = join(root, 'dist', 'cli.cjs');

function openInEditor(): boolean {
  // The `code` of a remote window's terminal cannot load an extension from a folder.
  if (process.argv.includes('--browser') || process.env.VSCODE_IPC_HOOK_CLI) return false;
  return (
    spawn.sync('code', ['--new-window', `--extensionDevelopmentPath=${root}`, example], { stdio: 'ignore' }).status ===
    0
  );
}

const children: ChildProcess[] = [];
if (openInEditor()) {
  console.log('VS Code is opening the example. Click Prose in its activity bar.');
} else {
  const server = spawn(process.execPath, [cli], { cwd: example, stdio: ['ignore', 'pipe', 'inherit'] });
  children.push(server);
  process.stdout.write(((await once(server.stdout!, 'data')) as [Buffer])[0]);
}
console.log('The shop is taking orders, and order-1042 fails. Press Ctrl+C to stop.');
children.push(
  spawn(process.execPath, [cli, 'run', '--', process.execPath, '--import', 'tsx', 'src/main.ts'], {
    cwd: example,
    stdio: ['ignore', 'ignore', 'inherit'],
  }),
);

const stop = (): void => children.forEach((child) => child.kill());
for (const child of children) child.on('exit', stop);
process.on('SIGINT', stop).on('SIGTERM', stop);
