// Recorded values as JavaScript. Every piece of recorded text goes through `stringLiteral`, and none into a comment.
import { childrenOf, joinPath } from '../../../../observer/src/protocol/display.js';
import {
  dataKeys,
  isCollection,
  isTagged,
  pairsOf,
  unescapeKey,
  type Scalar,
  type Value,
} from '../../../../observer/src/protocol/values.js';
import { whyMissing } from '../rerun/gaps.js';

const LINE_WIDTH = 80;

export function stringLiteral(text: string, quote: '"' | "'" = "'"): string {
  const json = JSON.stringify(text).replace(
    /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g,
    (odd) => `\\u${odd.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return quote === '"'
    ? json
    : `'${json.slice(1, -1).replace(/\\.|'/g, (found) => (found === '\\"' ? '"' : found === "'" ? "\\'" : found))}'`;
}

export class LiteralWriter {
  /** Whether any value had to be left for the user, as a call of `fillIn`. */
  hasGaps = false;
  /** How many instances of classes have been written as plain objects. */
  instances = 0;
  /** The code that `wrapped` was given to put before a value. */
  readonly wrappers = new Set<string>();
  private readonly wrappings = new WeakMap<object, [before: string, inner: Value | undefined, after: string]>();

  constructor(private readonly quote: '"' | "'") {}

  text(text: string): string {
    return stringLiteral(text, this.quote);
  }

  /** Gives a value that is written as this code around another. The code is never recorded text. */
  wrapped(before: string, inner: Value | undefined, after: string): Value {
    const mark = {};
    this.wrappers.add(before);
    this.wrappings.set(mark, [before, inner, after]);
    return mark;
  }

  write(value: Value | undefined, path: string, margin: string, why: string | undefined = whyMissing(value)): string {
    this.hasGaps ||= why !== undefined;
    if (why !== undefined) return `fillIn(${this.text(`${path} ${why}`)})`;
    if (typeof value === 'string') return this.text(value);
    if (typeof value !== 'object' || value === null) return String(value);
    const [before, wrapped, after] = this.wrappings.get(value) ?? [];
    if (before) return before + (wrapped === undefined ? '' : this.write(wrapped, path, margin)) + after;
    if (isTagged(value) && !isCollection(value)) return this.scalar(value);
    const inner = `${margin}  `;
    const members = childrenOf(value).map((child) => this.write(child.value, joinPath(path, child.step), inner));
    const list = (open: string, parts: string[], close: string): string => {
      const line = parts.join(', ');
      if (!line.includes('\n') && margin.length + line.length <= LINE_WIDTH)
        return line && open === '{' ? `{ ${line} }` : open + line + close;
      return `${open}\n${parts.map((part) => `${inner}${part},\n`).join('')}${margin}${close}`;
    };
    if (Array.isArray(value)) return list('[', members, ']');
    if (isCollection(value)) {
      if (value.$ === 'set') return list('new Set([', members, '])');
      return list(
        'new Map([',
        pairsOf(value).map(([key], index) => `[${this.write(key, path, inner)}, ${members[index]}]`),
        '])',
      );
    }
    if (value.$class !== undefined) this.instances++;
    const keyOf = (key: string): string =>
      key === '__proto__' ? `[${this.text(key)}]` : /^[a-z_$][\w$]*$/i.test(key) ? key : this.text(key);
    return list(
      '{',
      dataKeys(value).map((key, index) => `${keyOf(unescapeKey(key))}: ${members[index]}`),
      '}',
    );
  }

  private scalar({ $, text = '', class: className }: Scalar): string {
    const [quoted, slash] = [this.text(text), text.lastIndexOf('/')];
    if ($ === 'number') return text === '-0' ? text : String(Number(text));
    if ($ === 'bigint') return `${BigInt(text)}n`;
    if ($ === 'date' || $ === 'url') return `new ${$ === 'url' ? 'URL' : 'Date'}(${quoted})`;
    if ($ === 'regexp') return `new RegExp(${this.text(text.slice(1, slash))}, ${this.text(text.slice(slash + 1))})`;
    if ($ !== 'bytes') return 'undefined';
    const buffer = `Buffer.from(${quoted}, ${this.text('hex')})`;
    return className === 'Buffer' ? buffer : `Uint8Array.from(${buffer})`;
  }
}
