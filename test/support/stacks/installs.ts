// The real programs that the stacks are made of. Each set is installed once, outside the checkout.
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import spawn from 'cross-spawn';
import { CACHE, condaProgram } from '../conda.js';
import { ROOT, writeFiles } from '../files.js';

export const NODE = {
  '20.6': '20.6.1',
  20: '20.20.2',
  '22.12': '22.12.0',
  '22.13': '22.13.0',
  22: '22.22.3',
  '24.4': '24.4.1',
  24: '24.16.0',
  26: '26.10.0',
};

export const PACKAGES = {
  tools: { esbuild: '0.28.2', tsx: '4.23.16', typescript: '6.0.3', 'ts-node': '10.9.2', ws: '8.23.4' },
  jest: { jest: '30.5.2', 'jest-environment-jsdom': '30.5.2', 'ts-jest': '29.4.6', typescript: '5.9.3', ws: '8.23.4' },
  jest29: { jest: '29.7.0', 'ts-jest': '29.4.6', typescript: '5.9.3' },
  webpack: { webpack: '5.102.1', esbuild: '0.28.2' },
  vite: { vite: '8.4.6', vitest: '5.1.2' },
  next: {
    next: '16.5.3',
    react: '19.3.1',
    'react-dom': '19.3.1',
    typescript: '6.0.3',
    '@types/node': '20.19.43',
    '@types/react': '19.2.2',
  },
  bun: { bun: '1.5.0', ws: '8.23.4' },
  deno: { deno: '2.9.6', ws: '8.23.4' },
  turbo: { turbo: '2.11.14', bun: '1.5.0' },
  /** Those that the checkout cannot have: one needs a later Node, and one is an earlier version. */
  drivers: { 'better-sqlite3': '13.2.0', ioredis: '5.8.2' },
  managers: { pnpm: '12.30.1', '@yarnpkg/cli-dist': '4.19.0' },
  workers: { workerd: '1.20261211.1', esbuild: '0.28.2' },
  /** A service's usual libraries, for the start-up benchmark, and other tracers' preloads. */
  service: {
    'drizzle-orm': '0.45.4',
    kysely: '0.28.8',
    stripe: '23.4.0',
    axios: '1.23.0',
    pino: '10.4.0',
    '@opentelemetry/api': '1.9.1',
    '@opentelemetry/auto-instrumentations-node': '0.70.0',
    '@sentry/node': '11.27.0',
  },
};

/** Pins the dependencies of those packages too. */
const PUBLISHED_BEFORE = '2026-12-25';

export type NodeLine = keyof typeof NODE;
export type PackageSet = keyof typeof PACKAGES;

export const WINDOWS_NODE = '22.22.2';

const ALTERNATIVE = 'run only the other suites';

export const nodeFolder = (line: NodeLine) => condaProgram('nodejs', ALTERNATIVE, { version: NODE[line] });

export const windowsNodeFolder = () => condaProgram('nodejs', ALTERNATIVE, { version: WINDOWS_NODE, forWindows: true });

export function installed(set: PackageSet) {
  const manifest = JSON.stringify({ private: true, dependencies: PACKAGES[set] });
  const folder = join(CACHE, 'stacks', `${set}-${createHash('sha1').update(manifest).digest('hex').slice(0, 8)}`);
  const done = join(folder, 'installed');
  if (existsSync(done)) return folder;
  console.log(`Installing ${Object.keys(PACKAGES[set]).join(', ')} in ${folder}`);
  rmSync(folder, { recursive: true, force: true });
  writeFiles(folder, { 'package.json': manifest });
  const args = ['install', '--no-audit', '--no-fund', '--loglevel=error', `--before=${PUBLISHED_BEFORE}`];
  if (spawn.sync('npm', args, { cwd: folder, stdio: 'inherit' }).status !== 0)
    throw new Error(`\`npm ${args.join(' ')}\` failed in ${folder}. Get it to work there.`);
  writeFileSync(done, '');
  return folder;
}

const apps: string[] = [];
process.on('exit', () => apps.forEach((app) => rmSync(app, { recursive: true, force: true, maxRetries: 3 })));

/** An app below a set's `node_modules`, since Turbopack follows no link out of its root. Its name has a space. */
export function appUsing(set: PackageSet, files: Record<string, string>) {
  const folder = mkdtempSync(join(installed(set), 'my app-'));
  apps.push(folder);
  const modules = join(folder, 'node_modules');
  mkdirSync(modules);
  cpSync(join(ROOT, 'node_modules/@celom/prose'), join(modules, '@celom/prose'), {
    recursive: true,
    dereference: true,
  });
  for (const part of ['package.json', 'dist'])
    cpSync(join(ROOT, 'observer', part), join(modules, 'prose-observer', part), { recursive: true });
  return writeFiles(folder, files);
}
