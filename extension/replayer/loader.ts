// Runs the workspace's compiled modules, anew for each execution, so that none sees what another left in a module.
// Packages are loaded by Node, once.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { constants, Script } from 'node:vm';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import type { CompiledModule, Program, Runtime } from '../core/source/compile/program.js';
import { getOrAdd } from '../core/support/maps.js';
import { clock } from './world/clock.js';

interface Instance {
  exports: unknown;
}

type Body = (...args: unknown[]) => unknown;

export class LoadError extends Error {
  constructor(
    readonly file: string,
    cause: unknown,
  ) {
    super('load', { cause });
  }
}

const packages = new Map<string, unknown>();
/** By file, for the frames of stacks. */
const sourceMaps = new Map<string, { text: string; map?: TraceMap }>();

/** Compiled code reads an ES module as TypeScript would have written it. A CommonJS package keeps all its members. */
function asCompiled(namespace: Record<string, unknown>): object {
  const members = Object.create(Object(namespace.default ?? null) as object) as object;
  for (const key of Object.keys(namespace))
    Object.defineProperty(members, key, { get: () => namespace[key], enumerable: true });
  return Object.defineProperty(members, '__esModule', { value: true });
}

function requirePackage(specifier: string, file: string): unknown {
  const exports: unknown = createRequire(file)(specifier);
  return types.isModuleNamespaceObject(exports) ? asCompiled(exports as Record<string, unknown>) : exports;
}

/** A bundler accepts specifiers that Node's `import` refuses, and an older Node cannot require an ES module. So each way backs the other up. */
export async function loadPackage(
  specifier: string,
  { file, isModule }: Pick<CompiledModule, 'file' | 'isModule'>,
): Promise<unknown> {
  const key = `${dirname(file)}\0${specifier}`;
  if (packages.has(key)) return packages.get(key);
  const importing = async (): Promise<unknown> => {
    const options = { filename: file, importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER };
    return asCompiled(
      await clock.waitFor(
        new Script(`import(${JSON.stringify(specifier)})`, options).runInThisContext() as Promise<
          Record<string, unknown>
        >,
      ),
    );
  };
  const requiring = (): Promise<unknown> => Promise.resolve().then(() => requirePackage(specifier, file));
  const [first, second] = isModule ? [importing, requiring] : [requiring, importing];
  packages.set(key, await first().catch((error: Error) => second().catch(() => Promise.reject(error))));
  return packages.get(key);
}

export const loadedPackages = (): unknown[] => [...new Set(packages.values())];

export function mapStacksToSource(): void {
  Error.prepareStackTrace = (error, frames) => {
    const lines = frames.map((frame) => {
      const [file, line, column] = [
        frame.getFileName() ?? '',
        frame.getLineNumber() ?? 1,
        frame.getColumnNumber() ?? 1,
      ];
      const text = `    at ${(frame as { toString(): string }).toString()}`;
      const known = sourceMaps.get(file);
      const place =
        known && originalPositionFor((known.map ??= new TraceMap(known.text)), { line, column: column - 1 });
      return place?.line ? text.replace(`:${line}:${column}`, `:${place.line}:${place.column + 1}`) : text;
    });
    return [Error.prototype.toString.call(error), ...lines].join('\n');
  };
}

export class Loader {
  instances = new Map<string, Instance>();
  /** A library may refuse a second definition of a model or a metric. A module that fails so keeps its first instance. */
  private readonly firstInstances = new Map<string, Instance>();
  private readonly modules: Map<string, CompiledModule>;
  private readonly bodies = new Map<string, Body>();

  constructor(
    readonly program: Program,
    private readonly runtimeFor: (module: CompiledModule) => Omit<Runtime, 'meta'>,
  ) {
    this.modules = new Map(program.modules.map((module) => [module.file, module]));
  }

  async load(): Promise<void> {
    this.instances = new Map();
    for (const file of this.program.entries) await this.evaluate(this.modules.get(file)!);
  }

  /** What a module imports is loaded before it runs, which lets an import await and keeps the module's own `require` immediate. */
  private async evaluate(module: CompiledModule): Promise<void> {
    const { file, imports, files } = module;
    if (this.instances.has(file)) return;
    const instance = { exports: {} };
    this.instances.set(file, instance);
    try {
      for (const specifier of imports) {
        const own = this.modules.get(Object.hasOwn(files, specifier) ? files[specifier]! : '');
        await (own ? this.evaluate(own) : loadPackage(specifier, module));
      }
      await this.run(module, instance);
      if (!this.firstInstances.has(file)) this.firstInstances.set(file, instance);
    } catch (error) {
      const first = this.firstInstances.get(file);
      if (first) this.instances.set(file, first);
      else throw error instanceof LoadError ? error : new LoadError(file, error);
    }
  }

  private require(specifier: string, importer: CompiledModule): unknown {
    const own = this.modules.get(Object.hasOwn(importer.files, specifier) ? importer.files[specifier]! : '');
    if (!own)
      return getOrAdd(packages, `${dirname(importer.file)}\0${specifier}`, () =>
        requirePackage(specifier, importer.file),
      );
    let instance = this.instances.get(own.file);
    if (!instance) {
      this.instances.set(own.file, (instance = { exports: {} }));
      this.run(own, instance);
    }
    return instance.exports;
  }

  private run(module: CompiledModule, instance: Instance): unknown {
    const { file } = module;
    const importing = (specifier: string): unknown => this.require(specifier, module);
    const resolve = (specifier: string): string => createRequire(file).resolve(specifier);
    const meta = {
      get url() {
        return pathToFileURL(file).href;
      },
      filename: file,
      dirname: dirname(file),
      main: false,
      env: process.env,
      resolve: (specifier: string) => pathToFileURL(resolve(specifier)).href,
    };
    const runtime = Object.assign(this.runtimeFor(module), { meta });
    const body = getOrAdd(this.bodies, file, () => compile(module));
    return body.call(
      instance.exports,
      instance.exports,
      Object.assign(importing, { resolve, cache: {} }),
      instance,
      file,
      dirname(file),
      importing,
      runtime,
    );
  }
}

/** The inner function lets a module declare its own `__dirname`. The map is in the text too, for a debugger. */
function compile({ file, code, sourceMap, hasTopLevelAwait }: CompiledModule): Body {
  const start = `(function (exports, require, module, __filename, __dirname, __import, __prose) { return (${hasTopLevelAwait ? 'async ' : ''}() => {\n`;
  let mapComment = '';
  if (sourceMap) {
    const map = JSON.parse(sourceMap) as { mappings: string };
    const text = JSON.stringify({ ...map, mappings: `;${map.mappings}`, sources: [pathToFileURL(file).href] });
    sourceMaps.set(file, { text });
    mapComment = `\n//# sourceMappingURL=data:application/json;base64,${Buffer.from(text).toString('base64')}`;
  }
  return new Script(`${start}${code}\n})() })${mapComment}`, { filename: file }).runInThisContext() as Body;
}
