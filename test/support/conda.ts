import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { onPath } from './browser.js';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'prose-console');

/** The folder that holds a program from conda-forge, which is installed if it is not there. */
export function condaProgram(name: string, remedy: string) {
  const prefix = join(CACHE, name);
  if (!existsSync(join(prefix, 'bin', name))) {
    const conda = onPath('micromamba', 'mamba', 'conda');
    if (!conda) throw new Error(remedy);
    execFileSync(conda, ['create', '-q', '-y', '-p', prefix, '-c', 'conda-forge', name], { stdio: 'inherit' });
  }
  return join(prefix, 'bin');
}
