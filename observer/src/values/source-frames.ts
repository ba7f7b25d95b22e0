// Puts a stack's frames on their source where only this process can: a development server's code is in memory, or is
// overwritten at the next hot reload. The console maps output that stays on disk. Only our copy of a stack is changed.
import Module from 'node:module';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { evaluatedCode, INLINE_MAP } from '../shared/evaluated-code.js';
import { quietly } from '../shared/quietly.js';

interface Place {
  file: string;
  line: number;
  column: number;
}

const FRAME = /^(\s+at (?:async )?(?:.*? \((?=.*\)$))?)(.+):(\d+):(\d+)(\)?)$/;

const parsedMaps = new Map<string, { code: string; map: Module.SourceMap }>();
/**
 * Vite names a transformed module after its source file, so a frame's text does not show whether it has been mapped.
 * That is learned whenever a stack is formatted here, and relied on for stacks that the app has formatted before.
 */
let appMapsEvaluatedCode = false;

const textOf = ({ file, line, column }: Place): string => `${file}:${line}:${column}`;
const pathOf = (file: string): string => (file.startsWith('file:') ? fileURLToPath(file) : file);

function evaluatedMap(file: string): Module.SourceMap | undefined {
  const code = evaluatedCode()?.get(file);
  const at = code?.lastIndexOf(INLINE_MAP) ?? -1;
  if (!code || at < 0) return undefined;
  if (parsedMaps.get(file)?.code !== code) {
    const json = Buffer.from(code.slice(at + INLINE_MAP.length), 'base64').toString();
    parsedMaps.set(file, { code, map: new Module.SourceMap(JSON.parse(json) as Module.SourceMapPayload) });
  }
  return parsedMaps.get(file)?.map;
}

function originalIn(map: Module.SourceMap | undefined, { line, column }: Place): Place | undefined {
  const entry = map?.findEntry(line - 1, column - 1) as Module.SourceMapping | undefined;
  // The nearest entry may be on an earlier line, which says nothing of this one.
  if (!entry?.originalSource || entry.generatedLine !== line - 1) return undefined;
  return { file: pathOf(entry.originalSource), line: entry.originalLine + 1, column: entry.originalColumn + 1 };
}

function originalOfEvaluated(place: Place): Place | undefined {
  const original = originalIn(evaluatedMap(place.file), place);
  if (!original) return undefined;
  // Webpack's paths are from the folder that it ran in, which is usually the app's.
  const ofWebpack = /^webpack:\/\/(?:@[^/]*\/)?[^/]*\/([^?]*)/.exec(original.file)?.[1];
  const file = ofWebpack ? resolve(ofWebpack) : resolve(dirname(decodeURI(place.file)), original.file);
  return { ...original, file };
}

/** Next.js has Node keep its maps, and stops Node from applying them. A map that leads to the same file has been applied. */
function originalOfCompiled(place: Place): Place | undefined {
  if (/^node:|[\\/]node_modules[\\/]/.test(place.file) && !place.file.startsWith('webpack-internal:')) return undefined;
  const original = originalIn(Module.findSourceMap(place.file), place);
  return original?.file === pathOf(place.file) ? undefined : original;
}

function learnFrom(stack: string, sites: NodeJS.CallSite[]): void {
  for (const site of sites) {
    const file = site.getScriptNameOrSourceURL() ?? '';
    const place = { file, line: site.getLineNumber() ?? 0, column: site.getColumnNumber() ?? 0 };
    const original = originalOfEvaluated(place);
    if (!original || original.line === place.line) continue;
    appMapsEvaluatedCode = !stack.includes(textOf(place));
    return;
  }
}

/** `sites` are the engine's frames, if the stack has just been formatted from them. */
export function withSourceFrames(stack: string, sites: NodeJS.CallSite[] = []): string {
  const evaluated = evaluatedCode();
  const keepsMaps = process.sourceMapsEnabled;
  if (!evaluated && !keepsMaps) return stack;
  if (evaluated) quietly(() => learnFrom(stack, sites));
  const originalOf = (place: Place): Place | undefined => {
    if (evaluated?.has(place.file)) return appMapsEvaluatedCode ? undefined : originalOfEvaluated(place);
    return keepsMaps ? originalOfCompiled(place) : undefined;
  };
  const mapFrame = (frame: string, start: string, file: string, line: string, column: string, end: string): string => {
    const original = quietly(() => originalOf({ file, line: Number(line), column: Number(column) }));
    return original ? start + textOf(original) + end : frame;
  };
  // A line of a huge message could take the pattern long, and no frame is one.
  return stack.replace(/^ +at .{1,2000}$/gm, (line) => line.replace(FRAME, mapFrame));
}
