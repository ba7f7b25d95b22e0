// Writes the .vsix and both npm tarballs to artifacts/.
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import spawn from 'cross-spawn';

const root = join(import.meta.dirname, '..');
const artifacts = join(root, 'artifacts');

function run(command: string, args: string[], cwd: string): void {
  const { status, stdout, stderr, error } = spawn.sync(command, args, { cwd, encoding: 'utf8' });
  if (status !== 0) throw error ?? new Error(`${command} ${args.join(' ')} failed:\n${stdout}${stderr}`);
}

mkdirSync(artifacts, { recursive: true });
for (const name of readdirSync(artifacts)) if (name.endsWith('.tgz')) rmSync(join(artifacts, name));
// vsce points the README's relative links and pictures at the repository, where package.json names one.
const { repository } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as { repository?: unknown };
const flags = [
  '--no-dependencies',
  ...(repository ? [] : ['--allow-missing-repository', '--no-rewrite-relative-links']),
];
run(
  process.execPath,
  ['node_modules/@vscode/vsce/vsce', 'package', ...flags, '--out', join(artifacts, 'prose-console.vsix')],
  root,
);
for (const folder of [root, join(root, 'observer')])
  run('npm', ['pack', '--ignore-scripts', '--pack-destination', artifacts], folder);
console.log(`Wrote the .vsix and both tarballs to ${artifacts}`);
