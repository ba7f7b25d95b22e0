import { mkdirSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { isAbsolute, join, relative, sep } from 'node:path';
import type { ProcessInfo, Reach, SpoolFault } from '../protocol/transport.js';
import { denoGrants, variables } from './environment.js';
import { quietly } from './quietly.js';

export type Folder = 'processes' | 'spools' | 'consoles' | 'launches' | 'preload' | 'history';

export const PRIVATE_FILE = { mode: 0o600 };

/** The account's home comes first because test runners and sandboxes often change `HOME`. */
export function userDirectory(): string {
  return variables().PROSE_CONSOLE_DIR || join(quietly(() => userInfo().homedir) ?? homedir(), '.prose-console');
}

export function ensureFolder(folder: Folder, directory: string = userDirectory()): string {
  const path = join(directory, folder);
  mkdirSync(path, { recursive: true, mode: 0o700 });
  return path;
}

/** A spool's parts sort by name in the order that they were written, which a console that knows nothing of parts relies on. */
export const spoolPartName = (instance: string, part: number): string =>
  part ? `${instance}.part${String(part).padStart(9, '0')}.jsonl` : `${instance}.jsonl`;

/** A tombstone says how far a spool would have reached. That is in its name, because a full disk still takes an empty file. */
export const tombstoneName = (instance: string, { seq, executions }: Reach, fault: SpoolFault): string =>
  `${instance}.${seq}-${executions}.${fault}`;

export function isInside(root: string, path: string): boolean {
  const rest = relative(root, path);
  return rest.split(sep)[0] !== '..' && !isAbsolute(rest);
}

export function belongsTo(
  { cwd, command, workspace }: Pick<ProcessInfo, 'cwd' | 'command' | 'workspace'>,
  roots: string[],
): boolean {
  return [cwd, command, workspace].some(
    (path) => path && isAbsolute(path) && roots.some((root) => isInside(root, path)),
  );
}

export function isAlive(pid: number): boolean {
  // Deno counts even this as running a program.
  if (!denoGrants({ name: 'run' })) return true;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}
