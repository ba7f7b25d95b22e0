// Reaches code that is run through `node:vm`, as Jest and Vitest run tests.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type * as vm from 'node:vm';
import { noteForLauncher } from '../shared/launch-notes.js';
import { quietly } from '../shared/quietly.js';
import { isWanted } from './commonjs.js';
import { exposeHook, type Observer } from './hook.js';
import { load } from './load.js';
import { rewrite } from './rewrite.js';

interface Options {
  filename?: string;
  identifier?: string;
  context?: vm.Context;
  parsingContext?: vm.Context;
  cachedData?: unknown;
  produceCachedData?: boolean;
}

type Runner = (...args: unknown[]) => unknown;
type OnSandboxLoaded = (file: string, exports: unknown, loadObserver: () => Observer) => void;

const vmModule = load('node:vm') as typeof vm;
const { compileFunction, runInContext, Script } = vmModule;
/** Jest copies this realm's globals into each sandbox, so a hook that is there may not be the sandbox's own. */
const loaders = new WeakMap<vm.Context, () => Observer>();
const JEST_WRAPPER = 'Object.<anonymous>';

/** A sandbox gets an observer of its own, which sees its `console` and its classes, and meets the app's copy there. */
function loadObserverIn(context: vm.Context): Observer {
  const filename = join(__dirname, 'index.js');
  const module = { exports: {} };
  const scope = { module, exports: module.exports, require: load };
  const options = { filename, parsingContext: context };
  const run = compileFunction(readFileSync(filename, 'utf8'), Object.keys(scope), options) as Runner;
  run(...Object.values(scope));
  return { ...(module.exports as Observer), global: runInContext('globalThis', context) as object };
}

/**
 * Says whether rewritten code may run in a context. A sandbox that hides Node, such as an edge runtime, has an inert
 * copy of the observer, so the redaction that its code asks for would not be heard.
 */
function prepare(context: vm.Context | undefined, file: string): boolean {
  if (!context || loaders.has(context)) return true;
  if (!runInContext('globalThis.process?.versions?.node', context)) {
    noteForLauncher('sandbox', file);
    return false;
  }
  let observer: Observer | undefined;
  const loadObserver = (): Observer => (observer ??= loadObserverIn(context));
  exposeHook(context, loadObserver);
  loaders.set(context, loadObserver);
  return true;
}

const optionsOf = (options: unknown): Options =>
  typeof options === 'string' ? { filename: options } : (options ?? {});

/** V8 checks a cache only by the length of the source, so rewritten code must neither use one nor be saved in one. */
function sourceFor(code: unknown, options: Options, context = options.context ?? options.parsingContext): unknown {
  const rewritten = quietly(() => {
    if (typeof code !== 'string' || options.cachedData || options.produceCachedData) return undefined;
    const file = options.filename ?? options.identifier ?? '';
    const text = rewrite(code, file);
    return text !== undefined && prepare(context, file) ? text : undefined;
  });
  return rewritten ?? code;
}

/** A script's context is known only when it runs, so a second script is made then. */
function watchRuns(script: vm.Script, code: string, options: Options, onLoaded: OnSandboxLoaded): void {
  for (const method of ['runInContext', 'runInThisContext'] as const) {
    const run: Runner = (...args) => {
      const context = method === 'runInContext' ? (args[0] as vm.Context) : undefined;
      const source = sourceFor(code, options, context);
      const target = source === code ? script : new Script(source as string, options as vm.ScriptOptions);
      const result = Reflect.apply(Reflect.get(Script.prototype, method) as Runner, target, args);
      return reportingExports(result, options.filename ?? '', context, onLoaded);
    };
    Object.defineProperty(script, method, { value: run, writable: true, configurable: true });
  }
}

/** Jest compiles a CommonJS module to a function whose first argument is `module`. Before 30, an object holds that function. */
function reportingExports(
  compiled: unknown,
  file: string,
  context: vm.Context | undefined,
  onLoaded: OnSandboxLoaded,
): unknown {
  if (!context || !isWanted(file) || !quietly(() => prepare(context, file))) return compiled;
  const reporting = (run: Runner): Runner =>
    function (this: unknown, ...args) {
      const result = run.apply(this, args);
      quietly(() => onLoaded(file, (args[0] as { exports: unknown }).exports, loaders.get(context)!));
      return result;
    };
  if (typeof compiled === 'function') return reporting(compiled as Runner);
  const run = (compiled as Record<string, Runner | undefined> | undefined)?.[JEST_WRAPPER];
  return run ? { [JEST_WRAPPER]: reporting(run) } : compiled;
}

export function watchSandboxes(onLoaded: OnSandboxLoaded): void {
  const patchable = vmModule as unknown as Record<string, Runner | undefined>;
  const wrap = (name: string, handler: ProxyHandler<Runner>): void => {
    const original = patchable[name];
    if (original) patchable[name] = new Proxy(original, handler);
  };
  wrap('compileFunction', {
    apply(compile, self, [code, ...rest]: unknown[]): unknown {
      const options = optionsOf(rest[1]);
      const compiled = compile.call(self, sourceFor(code, options), ...rest);
      return reportingExports(compiled, options.filename ?? '', options.parsingContext, onLoaded);
    },
  });
  wrap('runInThisContext', {
    apply: (run, self, [code, ...rest]: unknown[]) => run.call(self, sourceFor(code, optionsOf(rest[0])), ...rest),
  });
  wrap('runInContext', {
    apply: (run, self, [code, ...rest]: unknown[]) =>
      run.call(self, sourceFor(code, optionsOf(rest[1]), rest[0] as vm.Context), ...rest),
  });
  wrap('SourceTextModule', {
    construct: (Module, [code, ...rest]: unknown[], subclass) =>
      Reflect.construct(Module, [sourceFor(code, optionsOf(rest[0])), ...rest], subclass) as object,
  });
  wrap('Script', {
    construct(_Script, args: unknown[], subclass): object {
      const script = Reflect.construct(Script, args, subclass) as vm.Script;
      const [code, options] = [args[0], optionsOf(args[1])];
      const file = options.filename ?? '';
      if (typeof code === 'string' && (isWanted(file) || quietly(() => rewrite(code, file))))
        quietly(() => watchRuns(script, code, options, onLoaded));
      return script;
    },
  });
}
