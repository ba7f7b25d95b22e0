import { LARGEST_FILE } from '../index/files.js';
import { identityOf, readVersion, statsOf, type Version } from './version.js';

/**
 * What each source file holds on disk. The index has read them all anyway, so when one is saved over, renamed or
 * deleted, the text that it had is still here to be kept. A running app's stacks go on counting the lines of that text.
 */
export class SavedFiles {
  /** Every change on disk is reported, so a version lasted until the change that was. */
  isWatched = false;
  private readonly versions = new Map<string, Version>();

  constructor(private readonly onReplaced: (version: Version) => void = () => {}) {}

  /** Looks at the disk. */
  read(file: string): Version | undefined {
    const known = this.versions.get(file);
    const current = readVersion(file, LARGEST_FILE);
    if (
      known &&
      current?.text === known.text &&
      current.identity === known.identity &&
      current.modifiedAt === known.modifiedAt
    ) {
      known.seenAt = current.seenAt;
      known.until = current.until;
      return known;
    }
    if (known) this.retire(known, current?.from);
    if (current) this.versions.set(file, current);
    return current;
  }

  /** Notes which files are still as they were, without reading those. */
  checkAll(): void {
    const now = Date.now();
    for (const version of [...this.versions.values()]) {
      const stats = statsOf(version.file);
      if (stats?.ctimeMs === version.from) Object.assign(version, { seenAt: now, until: now });
      else this.read(version.file);
    }
  }

  keepOnly(files: ReadonlySet<string>): void {
    for (const version of this.versions.values()) if (!files.has(version.file)) this.retire(version);
  }

  has(file: string): boolean {
    return this.versions.has(file);
  }

  /** What a file is called now. */
  pathOf(identity: string): string | undefined {
    for (const { file, identity: other } of this.versions.values()) {
      const stats = other === identity ? statsOf(file) : undefined;
      if (stats && identityOf(stats) === identity) return file;
    }
    return undefined;
  }

  private retire(version: Version, replacedAt: number = Date.now()): void {
    this.versions.delete(version.file);
    this.onReplaced(this.isWatched ? { ...version, until: Math.max(version.until, replacedAt) } : version);
  }
}
