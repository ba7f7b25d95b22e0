import { basename, dirname, join, normalize, relative, resolve } from 'node:path';
import { exports as resolveExports } from 'resolve.exports';
import ts from 'typescript';
import { isInside } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { realPathOf } from '../paths.js';
import { readText, type Listing } from './files.js';

const EXTENSIONS = ['.ts', '.tsx', '.mts', '.cts', '.js', '.jsx', '.mjs', '.cjs'];

interface Manifest {
  name?: string;
  source?: unknown;
  module?: unknown;
  main?: unknown;
  types?: unknown;
  exports?: unknown;
}

/** Any of these may lead to the source, where the one that Node would take leads to output that is not built. */
const CONDITIONS = [
  ['source'],
  ['development', 'import'],
  ['node', 'import'],
  ['node', 'require'],
  ['types'],
  ['module'],
];

function exportTargets(manifest: Manifest, subpath: string): string[] {
  // It throws for a subpath or conditions that the package does not export.
  return CONDITIONS.flatMap(
    (conditions) => quietly(() => resolveExports(manifest, subpath, { conditions, unsafe: true }) ?? []) ?? [],
  );
}

/** Finds the workspace's own source file for an import. Nothing has to be installed or built. */
export class Resolver {
  private readonly options = new Map<string, ts.CompilerOptions>();
  private readonly resolved = new Map<string, string | undefined>();
  private readonly packages = new Map<string, [folder: string, manifest: Manifest]>();

  constructor(
    private readonly listing: Listing,
    private readonly roots: string[],
  ) {
    for (const file of listing.manifests) {
      const manifest = file.endsWith('package.json')
        ? quietly(() => JSON.parse(readText(file) ?? '') as Manifest)
        : undefined;
      if (manifest?.name) this.packages.set(manifest.name, [dirname(file), manifest]);
    }
  }

  resolve(specifier: string, importer: string): string | undefined {
    const folder = dirname(importer);
    const key = `${folder}\0${specifier}`;
    if (!this.resolved.has(key)) {
      const file = specifier.startsWith('.')
        ? (this.probe(resolve(folder, specifier)) ?? this.throughLinks(folder, specifier))
        : (this.byCompiler(specifier, importer) ?? this.inPackage(specifier));
      this.resolved.set(key, file);
    }
    return this.resolved.get(key);
  }

  /** Node resolves an import from the importer's real folder, and a folder is listed under only one of its names. */
  private throughLinks(folder: string, specifier: string): string | undefined {
    const target = resolve(realPathOf(folder), specifier);
    const real = realPathOf(join(realPathOf(dirname(target)), basename(target)));
    const listed = [...this.roots.map((path) => ({ path, real: realPathOf(path) })), ...this.listing.links];
    const home = listed.find((each) => isInside(each.real, real));
    return home && this.probe(join(home.path, relative(home.real, real)));
  }

  /** TypeScript comes first, as `./a.js` means `a.ts` when both exist. */
  private probe(path: string): string | undefined {
    const stem = path.replace(/(\.d)?\.[cm]?[jt]sx?$/, '');
    const asTypeScript = path.replace(/\.([cm]?)js(x?)$/, '.$1ts$2');
    const candidates = [
      asTypeScript,
      path,
      ...EXTENSIONS.map((extension) => stem + extension),
      ...EXTENSIONS.map((extension) => join(path, `index${extension}`)),
    ];
    return candidates.find((candidate) => this.listing.sources.has(candidate));
  }

  /** `paths`, `baseUrl` and `#imports`. */
  private byCompiler(specifier: string, importer: string): string | undefined {
    const options = this.optionsFor(dirname(importer));
    if (!options.paths && !options.baseUrl && specifier[0] !== '#') return undefined;
    const { sources, manifests } = this.listing;
    const host = {
      fileExists: (file: string) => sources.has(normalize(file)) || manifests.has(normalize(file)),
      readFile: readText,
    };
    const file = ts.resolveModuleName(specifier, importer, options, host).resolvedModule?.resolvedFileName;
    return file && normalize(file);
  }

  private inPackage(specifier: string): string | undefined {
    const [, name = '', rest = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(specifier) ?? [];
    const [folder, manifest] = this.packages.get(name) ?? [];
    if (!folder || !manifest) return undefined;
    const fields = rest ? [] : [manifest.source, manifest.module, manifest.main, manifest.types];
    const targets = [
      ...exportTargets(manifest, `.${rest}`),
      ...fields.filter((field) => typeof field === 'string'),
      `.${rest || '/index'}`,
      `src${rest || '/index'}`,
    ];
    const built = /^(\.\/)?(dist|build|lib|out)(\/(esm|cjs|types|src))?\//;
    const paths = targets.flatMap((target) => [target.replace(built, 'src/'), target, target.replace(built, '')]);
    return paths.map((path) => this.probe(join(folder, path))).find(Boolean);
  }

  optionsFor(folder: string): ts.CompilerOptions {
    let options = this.options.get(folder);
    if (!options) {
      const config = ['tsconfig.json', 'jsconfig.json']
        .map((name) => join(folder, name))
        .find((file) => this.listing.manifests.has(file));
      options = config || dirname(folder) === folder ? readOptions(config) : this.optionsFor(dirname(folder));
      this.options.set(folder, options);
    }
    return options;
  }
}

function readOptions(config: string | undefined): ts.CompilerOptions {
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic: () => {} };
  const parse = (file: string): ts.ParsedCommandLine | undefined =>
    quietly(() => ts.getParsedCommandLineOfConfigFile(file, undefined, host));
  const parsed = config === undefined ? undefined : parse(config);
  // A solution file, as Vite and Nx write it, keeps `paths` in the projects that it refers to.
  const referred = parsed?.options.paths
    ? []
    : (parsed?.projectReferences ?? []).map((reference) => parse(ts.resolveProjectReferencePath(reference))?.options);
  const options = referred.find((candidate) => candidate?.paths) ?? parsed?.options;
  return {
    ...options,
    allowJs: true,
    module: ts.ModuleKind.Preserve,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
  };
}
