import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const ROOT = join(import.meta.dirname, '..', '..');
export const DIST = join(ROOT, 'dist');
export const CLI = join(DIST, 'cli.cjs');
/** The example's first executions, as recorded on another machine. */
export const SAMPLE = join(ROOT, 'test', 'samples', 'shop-v1.prose.jsonl');
/** What the real Prose and the real Positronic did in small scenarios. */
export const RECORDINGS = join(ROOT, 'test', 'recordings');

const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'prose-test-')));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 3 }));
// No test touches the real per-user directory.
process.env.PROSE_CONSOLE_DIR = join(scratch, 'user');

export const tempFolder = (name = 'folder') => mkdtempSync(join(scratch, `${name}-`));

export function writeFiles(folder: string, files: Record<string, string | Buffer>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const savedFile = (name: string, content: string | Buffer) =>
  join(writeFiles(tempFolder(), { [name]: content }), name);

/** A project that can import all that this repository can. */
export function project(files: Record<string, string | Buffer>, name = 'app') {
  const folder = writeFiles(tempFolder(name), { 'package.json': '{ "name": "app", "type": "module" }', ...files });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}

export function copyOfShop() {
  const folder = join(tempFolder(), 'shop');
  cpSync(join(ROOT, 'examples', 'shop'), folder, { recursive: true, filter: (path) => !path.endsWith('node_modules') });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  return folder;
}
