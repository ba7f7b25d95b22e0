// Runs Mocha on the named folders of test/, or only on the test files that are given. Other arguments go to Mocha.
import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

const SUITES = ['unit', 'integration', 'system', 'stacks'];
const MOST_JOBS = 6;

const args = process.argv.slice(2);
const firstOther = args.findIndex((arg) => !SUITES.includes(arg));
const suites = firstOther < 0 ? args : args.slice(0, firstOther);
const mochaArgs = args.slice(suites.length);

const namesFiles = mochaArgs.some((arg) => arg.endsWith('.test.ts'));
const specs = namesFiles ? [] : suites.map((suite) => `test/${suite}/**/*.test.ts`);
// Integration tests spend much of their time waiting for other processes, so there is one more job than cores.
const jobs = Math.min(availableParallelism() + 1, MOST_JOBS);
const parallel = !namesFiles && suites.includes('integration') ? ['--parallel', `--jobs=${jobs}`] : [];

const { status } = spawnSync(
  process.execPath,
  ['node_modules/mocha/bin/mocha.js', ...parallel, ...specs, ...mochaArgs],
  {
    cwd: join(import.meta.dirname, '..'),
    stdio: 'inherit',
  },
);
process.exitCode = status ?? 1;
