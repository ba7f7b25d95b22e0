import { createHash } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { WorkspaceFolders } from '../../support/workspace-folders.js';
import type { Entry } from '../entry.js';
import type { FolderHistory } from './folder-history.js';
import type { Ledger } from './ledger.js';
import type { Segments } from './segments.js';

/** The native call also settles letter case, in which an editor and a shell differ on Windows and macOS. */
export const historyFolder = (directory: string, root: string): string =>
  join(
    directory,
    'history',
    createHash('sha256')
      .update(quietly(() => realpathSync.native(root)) ?? root)
      .digest('hex')
      .slice(0, 16),
  );

/** Says which folder's history a process, a segment or an execution belongs to. A change of folders makes a new one. */
export class Homes {
  /** Kept as a list, since it is asked for at every event. */
  readonly ledgers: readonly Ledger[];
  private readonly workspace: WorkspaceFolders;

  constructor(
    readonly folders: readonly FolderHistory[],
    private readonly segments: Segments,
  ) {
    this.ledgers = folders.map(({ ledger }) => ledger);
    this.workspace = new WorkspaceFolders(folders.map(({ root }) => root));
  }

  /** A process that is in no folder, as one on another machine, goes to the first. */
  ofProcess(process: ProcessInfo): FolderHistory | undefined {
    const { folders } = this;
    if (folders.length < 2) return folders[0];
    const root = this.workspace.ofProcess(process);
    return folders.find((folder) => folder.root === root) ?? folders[0];
  }

  ofSegment(segment: string): FolderHistory | undefined {
    const path = this.segments.folderOf(segment);
    return this.folders.find((folder) => folder.path === path);
  }

  /** Where an execution is, or else where it will go. */
  ofEntry({ extents: [first], summary }: Entry): FolderHistory | undefined {
    return (first && this.ofSegment(first.segment)) ?? this.ofProcess(summary.process);
  }

  /** Where a migration puts the executions of a process that it finds in `source`. */
  afterMigration(process: ProcessInfo, source: FolderHistory): FolderHistory {
    const roots = this.workspace.allOfProcess(process);
    const stays = !roots.length || roots.includes(source.root);
    return stays ? source : (this.ofProcess(process) ?? source);
  }
}
