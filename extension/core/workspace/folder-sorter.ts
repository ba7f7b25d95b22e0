import type { Summary } from '../model/summary.js';
import type { WorkspacePaths } from '../source/paths.js';
import { getOrAdd } from '../support/maps.js';
import { WorkspaceFolders } from '../support/workspace-folders.js';

export interface Sorted {
  /** For each folder in which the flow ran and is not written, its executions there. */
  unwritten: Map<string, Summary[]>;
  rest: Summary[];
}

/** Says which folder of the workspace an execution's flow is in. */
export class FolderSorter {
  private current: WorkspaceFolders;
  /** Folders that have left the workspace. Their executions can still be in memory. */
  private former = new WorkspaceFolders([]);
  private readonly byFile = new Map<string, string | undefined>();

  constructor(private readonly paths: WorkspacePaths) {
    this.current = new WorkspaceFolders(paths.roots);
  }

  get areSeveral(): boolean {
    this.followRoots();
    return this.current.roots.length + this.former.roots.length > 1;
  }

  /** The file that built the flow comes before the process, because an app may import a flow from another folder. */
  of({ file, process }: Summary): string | undefined {
    this.followRoots();
    const built = file === undefined ? undefined : this.ofFile(file);
    return built ?? this.current.ofProcess(process) ?? this.former.ofProcess(process);
  }

  /** Whether an execution may be of a flow that is written in this file. One from elsewhere may be of any. */
  fits(summary: Summary, file: string): boolean {
    const root = this.areSeveral ? this.of(summary) : undefined;
    return root === undefined || (this.ofFile(file) ?? root) === root;
  }

  /** Sets apart the executions that fit none of the files in which flows of their name are written. */
  sort(executions: readonly Summary[], files: string[]): Sorted {
    this.followRoots();
    const written = new Set(files.map((file) => this.ofFile(file)));
    const sorted: Sorted = { unwritten: new Map(), rest: [] };
    for (const summary of executions) {
      const root = this.of(summary);
      if (root === undefined || written.has(root) || written.has(undefined)) sorted.rest.push(summary);
      else getOrAdd(sorted.unwritten, root, () => []).push(summary);
    }
    return sorted;
  }

  private ofFile(file: string): string | undefined {
    if (!this.byFile.has(file)) this.byFile.set(file, this.current.ofFile(file) ?? this.former.ofFile(file));
    return this.byFile.get(file);
  }

  private followRoots(): void {
    const { roots } = this.paths;
    if (roots === this.current.roots) return;
    const known = [...this.former.roots, ...this.current.roots];
    this.former = new WorkspaceFolders(known.filter((root) => !roots.includes(root)));
    this.current = new WorkspaceFolders(roots);
    this.byFile.clear();
  }
}
