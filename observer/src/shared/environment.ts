// The environment, and what the runtime lets the observer do. Deno stops to ask its user when a program oversteps its
// permissions, and Node's permission model throws, so both are asked first, in ways that do neither.

type Variables = Record<string, string | undefined>;

interface DenoPermission {
  name: 'env' | 'sys' | 'net' | 'read' | 'write' | 'run';
  path?: string;
  host?: string;
}

interface Globals {
  Deno?: { permissions?: { querySync?(permission: DenoPermission): { state: string } } };
  Bun?: object;
}

const globals = globalThis as Globals;

export const runtime: 'node' | 'bun' | 'deno' = globals.Deno ? 'deno' : globals.Bun ? 'bun' : 'node';

/** True in every runtime but Deno. */
export const denoGrants = (permission: DenoPermission): boolean =>
  runtime !== 'deno' || globals.Deno?.permissions?.querySync?.(permission).state === 'granted';

const mayReadVariables = denoGrants({ name: 'env' });

/** `process.env`, or nothing where it may not be read. */
export const variables = (): Variables => (mayReadVariables ? process.env : {});

/** Whether a Node version is at least one of these `[major, minor]` releases, or of a later line than all of them. */
export function isNodeFrom(...releases: [major: number, minor: number][]): boolean {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  return (
    releases.some((release) => major === release[0] && minor >= release[1]) ||
    releases.every((release) => major > release[0])
  );
}

const nodeGrants = (scope: string, path?: string): boolean =>
  (process as { permission?: { has(scope: string, path?: string): boolean } }).permission?.has(scope, path) ?? true;

export const mayWrite = (path: string): boolean => denoGrants({ name: 'write', path }) && nodeGrants('fs.write', path);

/** Whether all that tracing takes is allowed. The directory is asked for last, since finding it needs permissions too. */
export function mayTrace(directory: () => string): boolean {
  const mayListen = denoGrants({ name: 'net', host: '127.0.0.1' }) && (!isNodeFrom([25, 0]) || nodeGrants('net'));
  if (!mayReadVariables || !mayListen || !denoGrants({ name: 'sys' })) return false;
  if (runtime !== 'deno' && !('permission' in process)) return true;
  const path = directory();
  return mayWrite(path) && denoGrants({ name: 'read', path }) && nodeGrants('fs.read', path);
}
