import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import spawn from 'cross-spawn';
import { ROOT } from './files.js';

export { sleep };

/** Waits until `check` gives something truthy without throwing, and returns it. */
export async function until<T>(check: () => T | Promise<T>, ms = 15_000): Promise<NonNullable<T>> {
  let failure: unknown;
  for (const deadline = Date.now() + ms; Date.now() < deadline; await sleep(40)) {
    try {
      const value = await check();
      if (value) return value;
      failure = undefined;
    } catch (error) {
      failure = error;
    }
  }
  throw failure ?? new Error(`Still not true after ${ms} ms: ${check.toString()}`);
}

/**
 * The environment of a user's own shell, and not of the npm script that runs the tests. Extra certificates are left out:
 * parsing them can triple the time that Node takes to start, and these processes talk only to loopback.
 */
export function cleanEnvironment(extra: Record<string, string | undefined> = {}) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(npm_|NODE_ENV$|NODE_OPTIONS$|NODE_EXTRA_CA_CERTS$|VSCODE_)/.test(name),
  );
  return {
    ...Object.fromEntries(inherited),
    PATH: `${join(ROOT, 'node_modules', '.bin')}${delimiter}${process.env.PATH}`,
    NO_COLOR: '1',
    ...extra,
  };
}

const running = new Set<{ kill(signal: NodeJS.Signals): unknown }>();
process.on('exit', () => running.forEach((child) => child.kill('SIGTERM')));

export function start([command, ...args]: string[], cwd: string, env: Record<string, string | undefined> = {}) {
  const child = spawn(command!, args, { cwd, env: cleanEnvironment(env) });
  const output = { stdout: '', stderr: '' };
  child.stdout!.on('data', (data) => (output.stdout += data));
  child.stderr!.on('data', (data) => (output.stderr += data));
  running.add(child);
  const ended = once(child, 'close').then(([code, signal]) => {
    running.delete(child);
    return { code: code as number | null, signal: signal as string | null, ...output };
  });
  const printed = (pattern: RegExp, ms?: number) =>
    until(() => pattern.exec(output.stdout), ms).catch(() =>
      Promise.reject(new Error(`Never printed ${pattern}:\n${output.stdout}${output.stderr}`)),
    );
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => (child.kill(signal), ended);
  return { child, output, ended, printed, stop };
}

export const run = (...args: Parameters<typeof start>) => start(...args).ended;
