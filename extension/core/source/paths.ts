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

/** Turns the paths that an app reports, perhaps from a container or another machine, into this workspace's. */
export class WorkspacePaths {
  /** From a folder as the app sees it to one here, which may be relative to the first root. */
  mappings: Record<string, string> = {};

  constructor(public roots: string[]) {}

  contains(file: string): boolean {
    return this.roots.some((root) => isInside(root, file));
  }

  /** As short as it can be and still be found. */
  label(file: string): string {
    const root = this.roots.find((candidate) => isInside(candidate, file));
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
    const path = portable(reported);
    const mapped = Object.entries(this.mappings)
      .map(([from, to]) => [portable(from).replace(/\/?$/, '/'), to] as const)
      .sort(([a], [b]) => b.length - a.length)
      .find(([from]) => path.startsWith(from));
    if (mapped) return [resolve(this.roots[0] ?? '', mapped[1], path.slice(mapped[0].length))].find(existsSync);
    // Merely looking at a network path can send the user's credentials to its host.
    const asItIs =
      isAbsolute(path) && (!path.startsWith('//') || this.contains(normalize(path)))
        ? [this.asOpened(normalize(path))]
        : [];
    // Another checkout shares the end of the path. The longest end wins, and a bare file name is too little to go on.
    const parts = path.split('/').filter((part) => part && part !== '..' && part !== '.');
    const ends = parts
      .slice(0, isAbsolute(path) || /^\w:/.test(path) ? -1 : undefined)
      .map((_, start) => parts.slice(start));
    const elsewhere = ends.flatMap((end) => this.roots.map((root) => join(root, end.join('/'))));
    // The workspace's own copy comes before another checkout's on this machine.
    return [...asItIs.filter((file) => this.contains(file)), ...elsewhere, ...asItIs].find(existsSync);
  }

  /** A process reports real paths, and the workspace may have been opened through a link. */
  private asOpened(file: string): string {
    for (const root of this.roots) {
      const real = quietly(() => realpathSync(root)) ?? root;
      if (isInside(real, file)) return join(root, relative(real, file));
    }
    return file;
  }
}
