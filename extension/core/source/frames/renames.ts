import type { SavedFiles } from './saved-files.js';
import type { VersionStore } from './version-store.js';
import { identityOf, statsOf, type Version } from './version.js';

/** A temporary file is born a moment before it replaces the file that is being saved. */
const BIRTH_SLACK_MS = 1000;

/**
 * The path that a version's file has now, if it still exists. Files are never matched by name or text, which would find
 * a copy in another folder. A rename keeps a file's identity and changes its path. A save through a temporary file, or
 * a checkout, keeps the path and changes the identity. So the two are followed in turn.
 */
export function currentPathOf(version: Version, saved: SavedFiles, store: VersionStore): string | undefined {
  const visited = new Set<string>();
  let last = version;
  for (;;) {
    const { identity } = last;
    visited.add(identity);
    const stats = statsOf(last.file);
    if (stats && identityOf(stats) === identity) return last.file;
    const renamed = saved.pathOf(identity);
    if (renamed) return renamed;

    const { file, from, seenAt, until } = store.of(identity).at(-1) ?? last;
    const next = store.at(file).find((later) => later.until > until && !visited.has(later.identity));
    const bornAt = next?.bornAt ?? statsOf(file)?.birthtimeMs;
    // What existed beside the file is another file, which was moved into its place. Not every file system knows births.
    if (bornAt === undefined || (bornAt > 0 && bornAt <= Math.max(from, seenAt - BIRTH_SLACK_MS))) return undefined;
    if (!next) return file;
    last = next;
  }
}
