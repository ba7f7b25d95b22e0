// The edits that the preload makes to code as it is loaded. Each keeps the length of every line, so source maps,
// coverage and stacks stay right, even in a minified bundle. None adds a quote or a line break, so each also works inside
// the strings that webpack passes to `eval`.
import { noteForLauncher } from '../shared/launch-notes.js';
import { ATTACH_KEY, PROSE_ENTRY } from '../shared/prose-module.js';

/** The global that rewritten code calls. It must not be longer than `return e`. */
export const HOOK = '__prose$';

/** Almost every file is dismissed by this one search. */
const CLUE = 'breakIf';
/** The definition of `breakIf`, which names its step `break_N`. Minifiers keep the names of methods. */
const BUILDER = /\bbreakIf\([\w$]+, ?[\w$]+\) ?\{[^]{0,200}?break_/g;
/** White space, which inside a string for `eval` may be written as `\n`. */
const SPACE = String.raw`(?:\s|\\[nrt])*`;
/**
 * `pipe(extend) { return extend(this); }`, and only as a member of a class: another member or a comment ends before it,
 * and no comma follows. A class that was compiled to a function has `function pipe(…)`, where no static block may stand.
 */
const PIPE = new RegExp(
  String.raw`(pipe(?<=[};/]${SPACE}pipe)\(([\w$]+)\) ?\{)(${SPACE})(return \2)(?=\(this\);?${SPACE}\}(?!${SPACE},))`,
);
/** With all its comments, Prose's builder has about 5,000 characters between those two methods. */
const MOST_BETWEEN = 20_000;
const EXECUTOR = /__breakConditionMet: ?(?:false|!1)/;

const VITE_RUNNER = /[\\/](?:rolldown-)?vite[\\/]dist[\\/]node[\\/]module-runner\.js$/;
const ASYNC_FUNCTION = /async function ?\(\) ?\{ ?\}\.constructor/;

/** A string that is not passed to `eval` is data, such as a script for a browser, where there is no hook to call. */
function isEvaluated(text: string, at: number): boolean {
  const lineStart = text.lastIndexOf('\n', at) + 1;
  return text.slice(lineStart, lineStart + 200).includes('eval(');
}

/**
 * Makes each of Prose's builder classes in a text hand itself over as it is defined. A class has no spare room, so one
 * method gives up its own: `pipe(e){return e(this)}` becomes `static{ __prose$(this)}`, and the hook puts `pipe` back.
 */
export function rewriteBuilders(text: string): string {
  let rewritten = text;
  for (const { index } of text.matchAll(BUILDER)) {
    const pipe = PIPE.exec(text.slice(index, index + MOST_BETWEEN));
    if (!pipe) continue;
    const [whole, head = '', , space = '', returning = ''] = pipe;
    const at = index + pipe.index;
    if (space.includes('\\') && !isEvaluated(text, at)) continue;
    const block = 'static{'.padEnd(head.length) + space + HOOK.padEnd(returning.length);
    rewritten = rewritten.slice(0, at) + block + rewritten.slice(at + whole.length);
  }
  return rewritten;
}

/** For a Prose whose text has changed. The module imports itself, because its local names may be minified. */
const handOver = (url: string): string =>
  `\n;import * as __proseExports from ${JSON.stringify(url)};globalThis[Symbol.for("${ATTACH_KEY}")]?.(__proseExports);`;

/**
 * The text to run in place of `source`, or nothing if it is to run as it is. `file` is a path or a URL. `isModule`
 * tells that it is a URL by which an ES module can import itself.
 */
export function rewrite(source: string | Buffer, file: string, isModule = false): string | undefined {
  if (VITE_RUNNER.test(file))
    return source.toString().replace(ASYNC_FUNCTION, (found) => `${HOOK}.AsyncFunction`.padEnd(found.length));
  const isEntry = isModule && PROSE_ENTRY.test(file);
  if (!isEntry && !source.includes(CLUE)) return undefined;
  const text = source.toString();
  const rewritten = rewriteBuilders(text);
  if (rewritten !== text) return rewritten;
  if (isEntry) return text + handOver(file);
  if (EXECUTOR.test(text) && !text.includes(HOOK)) noteForLauncher('unknown', file);
  return undefined;
}
