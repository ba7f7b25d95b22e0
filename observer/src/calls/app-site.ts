// Finds the line of the app's own code that a call came from, behind an ORM or an SDK.
import type { Site } from '../protocol/events.js';
import { firstSiteIn } from '../recording/call-site.js';
import { evaluatedCode } from '../shared/evaluated-code.js';
import { formatFrames } from '../values/stacks.js';

type Hooks = { prepareStackTrace?: unknown };

const DEEPEST = 60;
const MOST_KNOWN = 2000;
const LIBRARY = /^(?:node:|ext:|bun:|native$)|[\\/]node_modules[\\/]/;
const PROSE = /[\\/]@celom[\\/]prose[\\/]/;

/** By a frame's place in the code that runs. `null` is for one that turned out to be a library's. */
const known = new Map<string, { site: Site | null; code: string | undefined }>();

/** A stack costs by its depth. So each wrapper first tries as many frames as it needed last time. */
const depths = new WeakMap<object, number>();

const asFrames = (_error: unknown, frames: NodeJS.CallSite[]): NodeJS.CallSite[] => frames;

function framesNow(depth: number, above: (...args: never[]) => unknown): NodeJS.CallSite[] {
  const hooks = Error as Hooks;
  const { stackTraceLimit } = Error;
  const { prepareStackTrace } = hooks;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.stackTraceLimit = depth;
    hooks.prepareStackTrace = asFrames;
    Error.captureStackTrace(holder, above);
    return holder.stack ?? [];
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
    hooks.prepareStackTrace = prepareStackTrace;
  }
}

/** In a bundle, only the source map tells a library's frame from the app's. A hot reload changes the script's hash. */
function siteOfFrame(frame: NodeJS.CallSite, file: string): Site | null {
  const hasHotReloads = process.sourceMapsEnabled;
  const key = `${file}:${frame.getLineNumber()}:${frame.getColumnNumber()}:${hasHotReloads ? frame.getScriptHash?.() : ''}`;
  const code = evaluatedCode()?.get(file);
  let entry = known.get(key);
  if (!entry || entry.code !== code) {
    const site = firstSiteIn(formatFrames([frame]));
    if (known.size >= MOST_KNOWN) known.clear();
    known.set(key, (entry = { site: site && !LIBRARY.test(site.file ?? '') ? site : null, code }));
  }
  return entry.site;
}

/**
 * The innermost frame of the app's, also among the functions that await this one. The search stops at Prose, since what
 * lies beyond it called `execute()`, and did not make the call. Frames up to `above` are not looked at.
 */
export function appSite(above: (...args: never[]) => unknown): Site | undefined {
  for (const depth of new Set([depths.get(above) ?? DEEPEST, DEEPEST])) {
    const frames = framesNow(depth, above);
    for (const frame of frames) {
      const file = frame.getScriptNameOrSourceURL?.() ?? frame.getFileName();
      if (!file || file.startsWith(__dirname)) continue;
      if (PROSE.test(file)) return undefined;
      if (LIBRARY.test(file)) continue;
      if (/^execute(?:Single)?Step$/.test(frame.getFunctionName() ?? '')) return undefined;
      const site = siteOfFrame(frame, file);
      if (!site) continue;
      depths.set(above, frames.indexOf(frame) + 1);
      return site;
    }
    if (frames.length < depth) break;
  }
  return undefined;
}
