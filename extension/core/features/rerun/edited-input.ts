// An input as a JSON document that the user edits, and single values that the user types.
import { parse, printParseErrorCode, type ParseError } from 'jsonc-parser';
import type { Value } from '../../../../observer/src/protocol/values.js';

const HEADING = `// The input of a rerun
// An "original" is a value that was not recorded.
// Leave it, or write a value in its place.
// A Date: { "$": "date", "text": "2026-01-31" }
// A BigInt: { "$": "bigint", "text": "12" }`;

/** A mark stays on one line, so that it reads as one value. */
function indented(value: Value, margin: string): string {
  if (
    typeof value !== 'object' ||
    value === null ||
    !Object.keys(value).length ||
    ('$' in value && !('items' in value))
  )
    return JSON.stringify(value);
  const inner = `${margin}  `;
  const members = Object.entries(value as Record<string, Value>).map(
    ([key, member]) => `${inner}${Array.isArray(value) ? '' : `${JSON.stringify(key)}: `}${indented(member, inner)}`,
  );
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  return `${open}\n${members.join(',\n')}\n${margin}${close}`;
}

export const inputDocument = (input: Value): string => `${HEADING}\n${indented(input, '')}\n`;

/** Throws a message for the user. */
export function parseValue(text: string): Value {
  const errors: ParseError[] = [];
  const value = parse(text.replace(/^\ufeff/, ''), errors, { allowTrailingComma: true }) as Value;
  if (!errors[0]) return value;
  const cause = printParseErrorCode(errors[0].error)
    .replace(/\B[A-Z]/g, ' $&')
    .toLowerCase();
  throw new Error(`Line ${text.slice(0, errors[0].offset).split('\n').length} is not valid JSON: ${cause}.`);
}

/** Text is taken as it is, so that a card number stays a string. After `=` comes JSON. */
export const typedValue = (text: string): Value => (text.startsWith('=') ? parseValue(text.slice(1)) : text);
