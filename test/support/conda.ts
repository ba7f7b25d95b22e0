// Finds the programs that the system tests need, and installs those that conda-forge has.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'prose-console');

export function onPath(...names: string[]) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(existsSync);
}

/** Conda records a package once all its files are in place, so an installation that was cut off has no record. */
function isInstalled(name: string, prefix: string) {
  const records = join(prefix, 'conda-meta');
  return existsSync(records) && readdirSync(records).some((record) => record.startsWith(`${name}-`));
}

/** The folder that holds a program, which is installed if it is not there. `alternative` tells how to do without conda. */
export function condaProgram(
  name: string,
  alternative: string,
  { version = '', forWindows = false, cache = CACHE } = {},
) {
  const prefix = join(cache, [name, version, forWindows && 'windows'].filter(Boolean).join('-'));
  const bin = forWindows ? prefix : join(prefix, 'bin');
  if (isInstalled(name, prefix)) return bin;

  const conda = onPath('micromamba', 'mamba', 'conda');
  if (!conda)
    throw new Error(
      `These tests need ${name}. Put micromamba or conda on the PATH to have it fetched, or ${alternative}.`,
    );
  const args = ['create', '-q', '-y', '-p', prefix, '-c', 'conda-forge', version ? `${name}=${version}` : name];
  if (forWindows) args.push('--platform', 'win-64');
  console.log(`Installing ${name} in ${prefix}`);
  rmSync(prefix, { recursive: true, force: true });
  try {
    execFileSync(conda, args, { stdio: 'inherit' });
  } catch (cause) {
    const command = [conda, ...args].join(' ');
    throw new Error(`${name} could not be installed. Get \`${command}\` to work, or ${alternative}.`, { cause });
  }
  return bin;
}
