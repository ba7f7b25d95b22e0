import { preview } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';

/** How much of two texts' common start is kept in front of their first difference. */
const CONTEXT = 12;

/** Previews of two values that differ. Long texts are shown from just before the place where they do. */
export function previewPair(a: Value | undefined, b: Value | undefined): [a: string, b: string] {
  const previews: [string, string] = [preview(a), preview(b)];
  if (typeof a !== 'string' || typeof b !== 'string' || previews[0] !== previews[1]) return previews;
  let common = 0;
  while (common < a.length && a[common] === b[common]) common++;
  const from = Math.max(0, common - CONTEXT);
  return [preview(`…${a.slice(from)}`), preview(`…${b.slice(from)}`)];
}
