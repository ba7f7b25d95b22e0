import { clip, plainText } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';

const LONGEST_LINE = 10_000;

/** A log call's arguments as one line, with `%s` and its kin filled in as `console.log` would. */
export function logText(parts: Value): string {
  const [first, ...rest] = (Array.isArray(parts) ? parts : [parts]).map((part) => plainText(part, 400));
  const fill = (mark: string): string => {
    const part = mark === '%%' ? '%' : (rest.shift() ?? mark);
    return mark === '%c' ? '' : part;
  };
  const head = rest.length ? first?.replace(/%[sdifoOjc%]/g, fill) : first;
  // eslint-disable-next-line no-control-regex
  return clip([head, ...rest].join(' ').replace(/\u001b\[[\d;]*m/g, ''), LONGEST_LINE);
}
