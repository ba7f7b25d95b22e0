import { dataKeys, isCollection, isTagged, pairsOf, REDACTED, unescapeKey, type Scalar, type Value } from './values.js';

function decodeScalar({ $, text = '', more, class: className }: Scalar): unknown {
  switch ($) {
    case 'undefined':
      return undefined;
    case 'number':
      return Number(text);
    case 'bigint':
      return BigInt(text);
    case 'date':
      return new Date(text);
    case 'redacted':
      return REDACTED;
    case 'circular':
      return '[Circular]';
    case 'getter':
      return '[Getter]';
    case 'function':
      return `[Function ${text}]`;
    case 'opaque':
      return `[${className}]`;
    case 'truncated':
      return more ? `[${more} more]` : '[Truncated]';
    case 'bytes':
      return `[${className} ${text}${more ? ' …' : ''}]`;
    default:
      return more ? `${text}… [${more} more]` : text;
  }
}

/** The nearest JavaScript value. What has no faithful form becomes text, and class instances become plain objects. */
export function decode(value: Value | undefined): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(decode);
  if (isCollection(value)) {
    return value.$ === 'set'
      ? new Set(value.items.map(decode))
      : new Map(pairsOf(value).map(([key, item]) => [decode(key), decode(item)]));
  }
  if (isTagged(value)) return decodeScalar(value);
  return Object.fromEntries(dataKeys(value).map((key) => [unescapeKey(key), decode(value[key])]));
}

/** JSON for a decoded value, with the types that `JSON.stringify` refuses or empties spelled out. */
export function readableJson(decoded: unknown, indent?: number): string {
  const spell = (_key: string, value: unknown): unknown =>
    typeof value === 'bigint' ? String(value) : value instanceof Map || value instanceof Set ? [...value] : value;
  return JSON.stringify(decoded, spell, indent) ?? 'undefined';
}
