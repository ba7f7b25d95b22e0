import { hostname } from 'node:os';
import { basename, dirname } from 'node:path';
import { performance } from 'node:perf_hooks';
import { threadId } from 'node:worker_threads';
import type { ProcessInfo } from '../../protocol/transport.js';

export function describeProcess(instance: string): ProcessInfo {
  const { env } = process;
  const cwd = process.cwd();
  // A script of one package can start a program in another folder, which inherits npm's variables.
  const isInOwnPackage = env.npm_package_json === undefined || dirname(env.npm_package_json) === cwd;
  return {
    instance,
    pid: process.pid,
    host: hostname(),
    name: (isInOwnPackage ? env.npm_package_name : undefined) ?? basename(cwd),
    cwd,
    command: process.argv[1] ?? '',
    workspace: env.PROSE_CONSOLE_WORKSPACE,
    launch: env.PROSE_CONSOLE_LAUNCH && basename(env.PROSE_CONSOLE_LAUNCH),
    startedAt: Math.round(performance.timeOrigin),
    thread: threadId || undefined,
    testRunner: env.VITEST
      ? 'vitest'
      : env.JEST_WORKER_ID
        ? 'jest'
        : env.NODE_TEST_CONTEXT
          ? 'node:test'
          : /[\\/]_?(mocha|ava)([\\/]|(\.js)?$)/.exec(process.argv[1] ?? '')?.[1],
  };
}
