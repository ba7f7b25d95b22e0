import { readdirSync, readFileSync, statSync, type Dirent } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { parse } from 'jsonc-parser';
import { isInside } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { decodeText } from '../../support/text.js';
import { realPathOf, type LinkedFolder } from '../paths.js';

export const MOST_FILES = 100_000;
/** Anything larger is generated. */
export const LARGEST_FILE = 2 * 2 ** 20;
/** Build output only beside a manifest: `src/flows/build/` is source. */
const OUTPUT_FOLDERS = new Set(['dist', 'build', 'out', 'coverage']);

export const isSourceFile = (path: string): boolean =>
  /\.[cm]?[jt]sx?$/.test(path) && !/\.(d\.[cm]?ts|min\.js)$/.test(path);

const LONGEST_WRITTEN_LINE = 5000;
const MOST_FUNCTIONS_ON_A_LINE = 100;

/**
 * Whether a file is a minifier's output. Its one-letter names match in every other file, so following them takes minutes.
 * A long line alone proves nothing, because people paste images and JSON into their source.
 */
export const isMinified = (text: string): boolean =>
  text.length > LONGEST_WRITTEN_LINE &&
  text
    .split('\n')
    .some((line) => line.length > LONGEST_WRITTEN_LINE && line.split(/\)\{|=>/).length > MOST_FUNCTIONS_ON_A_LINE);

export interface Listing {
  sources: Set<string>;
  /** Every `package.json`, `tsconfig.json` and `jsconfig.json`. */
  manifests: Set<string>;
  links: LinkedFolder[];
}

export function readText(file: string): string | undefined {
  return quietly(() => (statSync(file).size > LARGEST_FILE ? undefined : decodeText(readFileSync(file))));
}

function outDirOf(folder: string): string | undefined {
  const text = readText(join(folder, 'tsconfig.json')) ?? '';
  const config = quietly(() => parse(text) as { compilerOptions?: { outDir?: unknown } } | null | undefined);
  const outDir = config?.compilerOptions?.outDir;
  return typeof outDir === 'string' ? resolve(folder, outDir) : undefined;
}

/** The source files under these folders, without dependencies, build output, hidden folders and what git ignores. */
export function listFiles(roots: string[]): Listing {
  const listing: Listing = { sources: new Set(), manifests: new Set(), links: [] };
  const realRoots = roots.map(realPathOf);
  const outDirs = new Set<string | undefined>();

  /** Each real folder is listed once. A link into what is listed anyway, or to a folder above it, is not followed. */
  const admitLink = (path: string): boolean => {
    const real = realPathOf(path);
    const listed = [...realRoots, ...listing.links.map((link) => link.real)];
    if (listed.some((folder) => isInside(folder, real))) return false;
    if ([...realRoots, realPathOf(dirname(path))].some((folder) => isInside(real, folder))) return false;
    listing.links.push({ path, real });
    return true;
  };

  const isListedByLink = (path: string): boolean =>
    listing.links.length > 1 && listing.links.some((link) => link.real === realPathOf(path));

  const walk = (folder: string, inherited: [base: string, rules: Ignore][]): void => {
    const entries: Dirent[] = quietly(() => readdirSync(folder, { withFileTypes: true })) ?? [];
    const has = (name: string): boolean => entries.some((entry) => entry.name === name);
    const rules = [...inherited];
    if (has('.gitignore')) rules.push([folder, ignore().add(readText(join(folder, '.gitignore')) ?? '')]);
    if (has('tsconfig.json')) outDirs.add(outDirOf(folder));
    const isPackage = has('package.json') || has('tsconfig.json') || roots.includes(folder);
    // A deeper file's rule overrules a shallower one's, and may bring a file back.
    const isIgnored = (path: string, suffix: string): boolean =>
      rules.reduce((ignored, [base, rule]) => {
        const verdict = rule.test(relative(base, path).replaceAll(sep, '/') + suffix);
        return verdict.ignored || (ignored && !verdict.unignored);
      }, false);

    for (const entry of entries) {
      const { name } = entry;
      const path = folder.endsWith(sep) ? folder + name : folder + sep + name;
      const isLink = entry.isSymbolicLink();
      if (isLink ? quietly(() => statSync(path).isDirectory()) : entry.isDirectory()) {
        const isSkipped =
          name === 'node_modules' || name[0] === '.' || outDirs.has(path) || (isPackage && OUTPUT_FOLDERS.has(name));
        if (isSkipped || listing.sources.size >= MOST_FILES || isIgnored(path, '/')) continue;
        // An earlier link may have led to a folder within this link's.
        if (isLink ? admitLink(path) : !isListedByLink(path)) walk(path, rules);
      } else if (/^(package|[tj]sconfig)\.json$/.test(name)) {
        listing.manifests.add(path);
      } else if (isSourceFile(name) && listing.sources.size < MOST_FILES && !isIgnored(path, '')) {
        listing.sources.add(path);
      }
    }
  };
  for (const root of roots) walk(root, []);
  return listing;
}
