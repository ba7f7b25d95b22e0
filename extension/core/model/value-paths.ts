// Paths into values, as the inspector writes them: `cart.items[2].qty`, `["odd key"]`, `.get("key")`, and `[*]` for any child.
import { childrenOf, joinPath, keyStep } from '../../../observer/src/protocol/display.js';
import { escapeKey, fieldOf, isFields, type Value } from '../../../observer/src/protocol/values.js';

/** `step` is in the form that `childrenOf` gives, and absent for any child. */
export interface Segment {
  step?: string;
  key?: string;
}

const STRING = String.raw`"(?:[^"\\]|\\.)*"`;
export const SEGMENT = String.raw`\.get\((?:${STRING}|[^()\s]*)\)|\.[\p{L}\p{N}_$-]+|\.\*|\[(?:\d+|\*|${STRING})\]`;

/** Takes segments that `SEGMENT` matches, one after another. Throws if a quoted one is not a JSON string. */
export function parseSegments(text: string): Segment[] {
  return [...text.matchAll(new RegExp(SEGMENT, 'gu'))].map(([part]) => {
    if (part === '.*' || part === '[*]') return {};
    if (/^(\.get\(|\[\d)/.test(part)) return { step: part };
    const key = part[0] === '.' ? part.slice(1) : (JSON.parse(part.slice(1, -1)) as string);
    return { step: keyStep(key), key };
  });
}

/** Every value at a path, with the path spelled out. */
export function valuesAt(value: Value | undefined, segments: Segment[], path: string): [path: string, value: Value][] {
  if (value === undefined) return [];
  const [segment, ...rest] = segments;
  if (!segment) return [[path, value]];
  const { step, key } = segment;
  if (key !== undefined && isFields(value))
    return valuesAt(fieldOf(value, escapeKey(key)), rest, joinPath(path, step!));
  // A Map's entry can be named like a field, and an item by a bare number.
  const names = key === undefined ? [step] : [`.get(${JSON.stringify(key)})`, `[${key}]`];
  return childrenOf(value).flatMap((child) =>
    step === undefined || names.includes(child.step) ? valuesAt(child.value, rest, joinPath(path, child.step)) : [],
  );
}
