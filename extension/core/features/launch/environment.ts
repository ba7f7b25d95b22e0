import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { joinKeys, preloadFlags } from '../../../../observer/src/shared/carried-settings.js';
import { ensureFolder } from '../../../../observer/src/shared/locations.js';

export const builtPreload = (dist: string): string => join(dist, 'preload');

/**
 * Copies the preload to the per-user directory and returns its folder. A terminal can outlive the version of the
 * extension that opened it, and Node does not start at all if `NODE_OPTIONS` names a file that is gone.
 */
export function installPreload(dist: string, directory: string): string {
  const source = builtPreload(dist);
  const hash = createHash('sha256');
  for (const name of readdirSync(source).sort()) hash.update(readFileSync(join(source, name)));
  const target = join(ensureFolder('preload', directory), hash.digest('hex').slice(0, 12));
  const preload = join(target, 'launched.js');
  if (existsSync(preload)) return target;
  const staging = mkdtempSync(`${target}-`);
  try {
    cpSync(source, staging, { recursive: true });
    renameSync(staging, target);
  } catch (error) {
    rmSync(staging, { recursive: true, force: true });
    // Another console got there first.
    if (!existsSync(preload)) throw error;
  }
  return target;
}

export interface TracingOptions {
  /** The preload's folder. */
  preload: string;
  directory: string;
  workspace: string;
  /** Where the preload leaves its notes. */
  notesFile: string;
  redactKeys?: string[];
  exemptKeys?: string[];
  calls?: 'on' | 'without-values' | 'off';
  isReplayable?: boolean;
}

export type Environment = Record<string, string | null | undefined>;

/** The variables to add to `environment`, so that every process started with it is traced. */
export function tracingVariables(environment: Environment, options: TracingOptions): Record<string, string> {
  const list = (name: string, keys: string[] = []): Record<string, string> =>
    keys.length ? { [name]: joinKeys(environment[name], ...keys) } : {};
  const settings = {
    PROSE_CONSOLE_DIR: options.directory,
    PROSE_CONSOLE_WORKSPACE: options.workspace,
    PROSE_CONSOLE_LAUNCH: options.notesFile,
    ...list('PROSE_CONSOLE_REDACT_KEYS', options.redactKeys),
    ...list('PROSE_CONSOLE_EXEMPT_KEYS', options.exemptKeys),
    ...(options.calls && options.calls !== 'on' && { PROSE_CONSOLE_CALLS: options.calls }),
    ...(options.isReplayable && { PROSE_CONSOLE_REPLAYABLE: 'on' }),
  };
  return { ...settings, ...preloadFlags({ ...environment, ...settings }, options.preload) };
}
