import { existsSync, realpathSync } from 'node:fs';
import { basename, isAbsolute, join, normalize, relative, resolve } from 'node:path';
import { isInside } from '../../../observer/src/shared/locations.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Location } from '../model/location.js';

/** A path or a file URL from any platform, with forward slashes and a drive letter in lower case. */
export function portable(file: string): string {
  const path = file.startsWith('file://') ? (quietly(() => decodeURIComponent(new URL(file).pathname)) ?? file) : file;
  return path.replaceAll('\\', '/').replace(/^\/?([a-z]):/i, (_, drive: string) => `${drive.toLowerCase()}:`);
}

/** A folder of the workspace that is a link to one outside it. */
export interface LinkedFolder {
  path: string;
  real: string;
}

export const realPathOf = (path: string): string => quietly(() => realpathSync(path)) ?? path;

const asFolder = (path: string): string => portable(path).replace(/\/?$/, '/');

const partsOf = (path: string): string[] => path.split('/').filter((part) => part && part !== '..' && part !== '.');

interface PathEnd {
  file: string;
  length: number;
}

const longestEndFirst = (a: PathEnd, b: PathEnd): number => b.length - a.length;

/**
 * Another checkout, or a container, shares the end of a path with this root. Where the file is under the app's working
 * directory, the end is at least its path from there, or starts below a folder with the root's name: a shorter end
 * would be some other folder's file. Without that to go on, any end will do but a bare file name.
 */
function endsOf(path: string, root: string, cwd: string | undefined): PathEnd[] {
  const parts = partsOf(path);
  const cwdDepth = cwd !== undefined && path.startsWith(asFolder(cwd)) ? partsOf(portable(cwd)).length : 0;
  const isRelative = !isAbsolute(path) && !/^\w:/.test(path);
  const mayStartAt = (start: number): boolean => {
    if (cwdDepth) return start <= cwdDepth || parts[start - 1] === basename(root);
    return isRelative || start < parts.length - 1 || (cwd === '/' && start === 0);
  };
  return parts.flatMap((_, start) =>
    mayStartAt(start) ? [{ file: join(root, parts.slice(start).join('/')), length: parts.length - start }] : [],
  );
}

/** Turns the paths that an app reports, perhaps from a container or another machine, into this workspace's. */
export class WorkspacePaths {
  /** From a folder as the app sees it to one here, which may be relative to the first root. */
  mappings: Record<string, string> = {};
  links: LinkedFolder[] = [];

  constructor(public roots: string[]) {}

  contains(file: string): boolean {
    return this.roots.some((root) => isInside(root, file));
  }

  rootOf(file: string): string | undefined {
    return this.roots.find((root) => isInside(root, file));
  }

  /** For a path whose links have been resolved. */
  containsReal(real: string): boolean {
    return this.roots.some((root) => isInside(realPathOf(root), real));
  }

  /** As short as it can be and still be found. */
  label(file: string): string {
    const root = this.rootOf(file);
    return (root ? join(this.roots.length > 1 ? basename(root) : '', relative(root, file)) : file).replaceAll(
      '\\',
      '/',
    );
  }

  /** As `file:line`. */
  place({ file, line }: Pick<Location, 'file' | 'line'>): string {
    return `${this.label(file)}:${line}`;
  }

  /** The file on this machine, if there is one. */
  local(reported: string): string | undefined {
    return this.candidates(reported).find(existsSync);
  }

  /** Where a reported file may be on this machine, likeliest first. `cwd` is that of an app known to be this workspace's. */
  candidates(reported: string, cwd?: string): string[] {
    const path = portable(reported);
    const mapped = Object.entries(this.mappings)
      .map(([from, to]) => ({ from: asFolder(from), to }))
      .sort((a, b) => b.from.length - a.from.length)
      .find(({ from }) => path.startsWith(from));
    if (mapped) return [resolve(this.roots[0] ?? '', mapped.to, path.slice(mapped.from.length))];
    // Merely looking at a network path can send the user's credentials to its host.
    const isSafe = isAbsolute(path) && (!path.startsWith('//') || this.contains(normalize(path)));
    const asItIs = isSafe ? [this.asOpened(normalize(path))] : [];
    // A path into this workspace means that file and no other, even once it has gone.
    if (asItIs.some((file) => this.contains(file))) return asItIs;
    // The workspace's own copy comes before another checkout's on this machine.
    return [
      ...this.roots
        .flatMap((root) => endsOf(path, root, cwd))
        .sort(longestEndFirst)
        .map(({ file }) => file),
      ...asItIs,
    ];
  }

  /** A process reports real paths, and the workspace may have been opened through a link, or hold one. */
  private asOpened(file: string): string {
    const folders = [...this.roots.map((path) => ({ path, real: realPathOf(path) })), ...this.links];
    const folder = folders.find(({ real }) => isInside(real, file));
    return folder ? join(folder.path, relative(folder.real, file)) : file;
  }
}
