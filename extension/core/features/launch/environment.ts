import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ensureFolder } from '../../../../observer/src/shared/locations.js';

export const builtPreload = (dist: string): string => join(dist, 'preload', 'register.js');

/**
 * Copies the preload to the per-user directory and returns its path. A terminal can outlive the version of the
 * extension that opened it, and Node does not start at all if `NODE_OPTIONS` names a file that is gone.
 */
export function installPreload(dist: string, directory: string): string {
  const source = join(dist, 'preload');
  const hash = createHash('sha256');
  for (const name of readdirSync(source).sort()) hash.update(readFileSync(join(source, name)));
  const target = join(ensureFolder('preload', directory), hash.digest('hex').slice(0, 12));
  const preload = join(target, 'register.js');
  if (existsSync(preload)) return preload;
  const staging = mkdtempSync(`${target}-`);
  try {
    cpSync(source, staging, { recursive: true });
    renameSync(staging, target);
  } catch (error) {
    rmSync(staging, { recursive: true, force: true });
    // Another console got there first.
    if (!existsSync(preload)) throw error;
  }
  return preload;
}

export interface TracingOptions {
  preload: string;
  directory: string;
  workspace: string;
  /** Where the preload leaves its notes. */
  notesFile: string;
  redactKeys?: string[];
  exemptKeys?: string[];
}

/** The variables to add to `environment`, so that every Node process started with it is traced. */
export function tracingVariables(
  environment: Record<string, string | null | undefined>,
  options: TracingOptions,
): Record<string, string> {
  // `--require`, because `--import` changes how Node loads a CommonJS entry file.
  const flag = `--require "${options.preload.replace(/[\\"]/g, '\\$&')}"`;
  const existing = environment.NODE_OPTIONS ?? '';
  const list = (name: string, keys: string[] = []): Record<string, string> =>
    keys.length ? { [name]: [environment[name], ...keys].filter(Boolean).join(',') } : {};
  return {
    NODE_OPTIONS: existing.includes(flag) ? existing : `${existing} ${flag}`.trim(),
    PROSE_CONSOLE_DIR: options.directory,
    PROSE_CONSOLE_WORKSPACE: options.workspace,
    PROSE_CONSOLE_LAUNCH: options.notesFile,
    ...list('PROSE_CONSOLE_REDACT_KEYS', options.redactKeys),
    ...list('PROSE_CONSOLE_EXEMPT_KEYS', options.exemptKeys),
  };
}
