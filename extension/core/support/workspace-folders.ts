import { realpathSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import { isInside } from '../../../observer/src/shared/locations.js';
import { quietly } from '../../../observer/src/shared/quietly.js';

const IN_DEPENDENCY = /[\\/]node_modules[\\/]/;

/** Says which folder of a workspace a file or a process is in. The order of the folders makes no difference. */
export class WorkspaceFolders {
  /** Outermost first. A process reports real paths, whatever link its folder was opened through. */
  private readonly folders: { root: string; real: string }[];
  private readonly byProcess = new WeakMap<ProcessInfo, string | undefined>();

  constructor(readonly roots: readonly string[]) {
    this.folders = roots
      .map((root) => ({ root, real: quietly(() => realpathSync(root)) ?? root }))
      .sort((a, b) => a.real.length - b.real.length);
  }

  /** Of folders that are inside each other, the outermost, which has all the processes of the others. */
  ofFile(file: string): string | undefined {
    return this.containing(file)[0];
  }

  ofProcess(process: ProcessInfo): string | undefined {
    if (!this.byProcess.has(process)) this.byProcess.set(process, this.allOfProcess(process)[0]);
    return this.byProcess.get(process);
  }

  /** Goes by its script unless that is a dependency's, then by where it runs, then by where it was launched from. */
  allOfProcess({ command, cwd, workspace = '' }: ProcessInfo): string[] {
    const paths = IN_DEPENDENCY.test(command) ? [cwd, command, workspace] : [command, cwd, workspace];
    return paths.map((path) => this.containing(path)).find((roots) => roots.length) ?? [];
  }

  private containing(path: string): string[] {
    if (!isAbsolute(path)) return [];
    return this.folders
      .filter(({ root, real }) => isInside(root, path) || isInside(real, path))
      .map(({ root }) => root);
  }
}
