import { readFileSync, statSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { originalPositionFor, TraceMap } from '@jridgewell/trace-mapping';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Location } from '../model/location.js';

let latest: { key: string; map: TraceMap | undefined } | undefined;

function readMap(file: string): TraceMap | undefined {
  const reference = [...readFileSync(file, 'utf8').matchAll(/^\/\/# sourceMappingURL=(\S+)/gm)].at(-1)?.[1];
  if (!reference) return undefined;
  const base = pathToFileURL(file);
  const inline = /^data:[^,]*base64,(.*)/.exec(reference)?.[1];
  if (inline) return new TraceMap(Buffer.from(inline, 'base64').toString(), base.href);
  const url = new URL(reference, base);
  return new TraceMap(readFileSync(url, 'utf8'), url.href);
}

/** For stacks of an app that runs compiled output without `--enable-source-maps`. */
export function originalLocation({ file, line, column }: Location): Location | undefined {
  if (!/\.[cm]?js$/.test(file)) return undefined;
  return quietly(() => {
    const key = `${file}:${statSync(file).mtimeMs}`;
    if (latest?.key !== key) latest = { key, map: readMap(file) };
    const original = latest.map && originalPositionFor(latest.map, { line, column: column - 1 });
    if (!original?.source) return undefined;
    const source = original.source.startsWith('file:') ? fileURLToPath(original.source) : original.source;
    return { file: source, line: original.line, column: original.column + 1 };
  });
}
