// How far a value reaches in a text whose syntax is not known. Each scan goes forward only, over what is then hidden.
import type { Span } from './span.js';

/** JSON within a JSON string has backslashes before its quotes, and HTML has entities. */
const OPENING_QUOTE = /(\\{0,7})(["'`])|&quot;|&#(?:34|39|x27);/y;
const CLOSING_BRACKETS: Record<string, string | undefined> = { '{': '}', '[': ']', '(': ')' };

function backslashesBefore(text: string, at: number, floor: number): number {
  let start = at;
  while (start > floor && text[start - 1] === '\\') start--;
  return at - start;
}

/** What is between the quotes that open at this position. Quotes that never close reach to the end of the text. */
export function quotedAt(text: string, at: number): Span | undefined {
  OPENING_QUOTE.lastIndex = at;
  const opening = OPENING_QUOTE.exec(text);
  if (!opening) return undefined;
  const [whole, backslashes = '', quote = whole] = opening;
  const start = at + whole.length;
  // Each level of escaping doubles the backslashes, so a closing quote has the opening's count, plus whole escaped ones.
  const escapedBackslash = 2 * (backslashes.length + 1);
  for (let found = text.indexOf(quote, start); found >= 0; found = text.indexOf(quote, found + 1)) {
    if (backslashesBefore(text, found, start) % escapedBackslash !== backslashes.length) continue;
    // SQL and CSV write a quote twice to escape it.
    if (found > start && text[found + 1] === quote) found++;
    else return [start, found - backslashes.length];
  }
  return [start, text.length];
}

/** What is between the brackets that open at this position. */
export function bracketedAt(text: string, at: number): Span | undefined {
  const opening = text.charAt(at);
  const closing = CLOSING_BRACKETS[opening];
  if (!closing) return undefined;
  let depth = 0;
  for (let index = at; index < text.length; index++) {
    if (text[index] === opening) depth++;
    else if (text[index] === closing && --depth === 0) return [at + 1, index];
    else if (text[index] === '"') index = quotedAt(text, index)?.[1] ?? index;
  }
  return [at + 1, text.length];
}
