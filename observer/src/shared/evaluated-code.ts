// The source maps of code that exists only in memory. The preload collects them, and any copy of the observer reads them.

export const INLINE_MAP = '//# sourceMappingURL=data:application/json;base64,';

const KEY = Symbol.for('prose-observer.evaluated');
const globals = globalThis as { [KEY]?: Map<string, string> };

/** By the name that its frames have, the latest text of each script, which ends with its source map. */
export const evaluatedCode = (): ReadonlyMap<string, string> | undefined => globals[KEY];

/** Gives the script's name, if it has one. */
export function noteEvaluated(code: string): string | undefined {
  const at = code.lastIndexOf('//# sourceURL=');
  const name = at < 0 ? undefined : /=(.+)/.exec(code.slice(at, at + 4096))?.[1];
  if (name) (globals[KEY] ??= new Map()).set(name, code);
  return name;
}

const WEBPACK_MODULE = /;base64,([\w+/=]+)\\n\/\/# sourceURL=(webpack-internal:[^\\"]+)/g;

/** With `eval-source-map`, which webpack names in a file's first comment, each module is a string with its own map. */
export function noteWebpackModules(bundle: string): void {
  if (process.sourceMapsEnabled || !bundle.slice(0, 100).includes('eval-source-map')) return;
  for (const [, map, name = ''] of bundle.matchAll(WEBPACK_MODULE))
    (globals[KEY] ??= new Map()).set(name, `${INLINE_MAP}${map}`);
}
