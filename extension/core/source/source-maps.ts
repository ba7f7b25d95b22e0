import { fileURLToPath, pathToFileURL } from 'node:url';
import { FlattenMap, originalPositionFor, sourceContentFor, type TraceMap } from '@jridgewell/trace-mapping';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Location } from '../model/location.js';

export interface SourceMap {
  json: string;
  /** What the paths of its sources are relative to. */
  url: string;
}

export interface Original {
  location: Location;
  /** The source as it was compiled, if the map holds it. */
  text: string | undefined;
}

let latest: (SourceMap & { parsed: TraceMap }) | undefined;

/** The map that a compiled file names. `read` gives the text of a file, if it may be read. */
export function sourceMapOf(
  file: string,
  text: string,
  read: (file: string) => string | undefined,
): SourceMap | undefined {
  if (!/\.[cm]?js$/.test(file)) return undefined;
  const reference = [...text.matchAll(/^\/\/# sourceMappingURL=(\S+)/gm)].at(-1)?.[1];
  if (!reference) return undefined;
  const base = pathToFileURL(file);
  const inline = /^data:[^,]*base64,(.*)/.exec(reference)?.[1];
  if (inline) return { json: Buffer.from(inline, 'base64').toString(), url: base.href };
  return quietly(() => {
    const url = new URL(reference, base);
    const json = read(fileURLToPath(url));
    return json === undefined ? undefined : { json, url: url.href };
  });
}

/** For stacks of an app that runs compiled output without `--enable-source-maps`. */
export function originalOf({ json, url }: SourceMap, { line, column }: Location): Original | undefined {
  return quietly(() => {
    if (latest?.url !== url || latest.json !== json) latest = { json, url, parsed: new FlattenMap(json, url) };
    const original = originalPositionFor(latest.parsed, { line, column: Math.max(0, column - 1) });
    if (!original.source) return undefined;
    return {
      location: { file: original.source, line: original.line, column: original.column + 1 },
      text: sourceContentFor(latest.parsed, original.source) ?? undefined,
    };
  });
}
