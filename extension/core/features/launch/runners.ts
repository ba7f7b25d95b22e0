// Which program runs a project's scripts, and which runs one of its files.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { foldersUp } from '../../support/folders.js';
import { styleOf } from '../scaffold/style.js';

const LOCK_FILES = {
  'pnpm-lock.yaml': 'pnpm',
  'yarn.lock': 'yarn',
  'bun.lock': 'bun',
  'bun.lockb': 'bun',
  'package-lock.json': 'npm',
};
const TEST_FILE = /\.(?:test|spec)\.[cm]?[jt]sx?$|[\\/]__tests__[\\/]/;
const TEST_IMPORT = /(?:from |require\()['"](?:@(jest)\/globals|(vitest|mocha|node:test|bun:test))['"]/;
const TEST_COMMANDS: Record<string, string[] | undefined> = {
  vitest: ['npx', 'vitest', 'run'],
  jest: ['npx', 'jest', '--runTestsByPath'],
  mocha: ['npx', 'mocha'],
  'bun:test': ['bun', 'test'],
};

export function packageManager(folder: string): string {
  const found = foldersUp(folder).flatMap((each) =>
    Object.entries(LOCK_FILES).filter(([lock]) => existsSync(join(each, lock))),
  );
  return found[0]?.[1] ?? 'npm';
}

/** The one that the file imports or else, for a file that is named as a test, the project's. */
function testRunnerOf(file: string): string | undefined {
  const [, jest, other] = TEST_IMPORT.exec(quietly(() => readFileSync(file, 'utf8')) ?? '') ?? [];
  return jest ?? other ?? (TEST_FILE.test(file) ? styleOf(dirname(file)).runner : undefined);
}

/** Deno is not offered, because only the app's own tasks know which permissions it should have. */
export function runnerFor(file: string): { name: string; command: string[] } {
  const testRunner = testRunnerOf(file);
  const testCommand = TEST_COMMANDS[testRunner ?? ''];
  if (testRunner && testCommand) return { name: testRunner, command: testCommand };
  const flags = testRunner ? ['--test'] : [];
  if (packageManager(dirname(file)) === 'bun') return { name: 'bun', command: testRunner ? ['bun', 'test'] : ['bun'] };
  if (/\.[cm]?js$/.test(file)) return { name: 'node', command: ['node', ...flags] };
  return { name: 'tsx', command: ['npx', 'tsx', ...flags] };
}
