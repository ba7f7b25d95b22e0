import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import { clip, plainText, withoutColours } from '../../../observer/src/protocol/display.js';
import { isTagged, type Value } from '../../../observer/src/protocol/values.js';

const LONGEST_LINE = 10_000;
const ROOM_FOR_AN_OBJECT = 400;

/** A string keeps its colour codes until the line is whole, since a placeholder can fill in part of one. */
const partText = (part: Value): string => (typeof part === 'string' ? part : plainText(part, ROOM_FOR_AN_OBJECT));

function placeholderText(placeholder: string, part: Value): string {
  if (placeholder === '%c') return '';
  if (placeholder === '%j') return readableJson(decode(part));
  return placeholder === '%i' && typeof part === 'number' ? String(Math.trunc(part)) : partText(part);
}

/** A log call's arguments as one line, with `%s` and its kin filled in as `console.log` would. */
export function logText(parts: Value): string {
  const [first = '', ...rest] = Array.isArray(parts) ? parts : [parts];
  const fill = (placeholder: string): string => {
    if (placeholder === '%%') return '%';
    const part = rest.shift();
    return part === undefined ? placeholder : placeholderText(placeholder, part);
  };
  const isFormat = rest.length > 0 && (typeof first === 'string' || (isTagged(first) && first.$ === 'text'));
  const head = isFormat ? partText(first).replace(/%[sdifoOjc%]/g, fill) : partText(first);
  return clip(withoutColours([head, ...rest.map(partText)].join(' ')), LONGEST_LINE);
}
