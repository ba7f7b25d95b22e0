// Whether a frame could have come from a text. V8 gives the column of a token, and for a call a telling one.
import type { Location } from '../../model/location.js';

const WORD = /[\p{ID_Continue}$]/u;
const CALL = /^(new\b|await\b|super\b|[(`]|#?[\p{ID_Continue}$]+\s*(!|\?\.)?\s*[(<`])/u;

export const lineAt = (text: string, line: number): string => text.split(/\r?\n/, line)[line - 1] ?? '';

export function isAtToken(text: string, { line, column }: Location): boolean {
  const content = lineAt(text, line);
  if (!content.trim() || /^\s*\/\//.test(content)) return false;
  // Some source maps know only lines.
  if (column <= 1) return true;
  const character = content.charAt(column - 1);
  return /\S/.test(character) && !(WORD.test(character) && WORD.test(content.charAt(column - 2)));
}

export const isAtCall = (text: string, place: Location): boolean =>
  isAtToken(text, place) && CALL.test(lineAt(text, place.line).slice(Math.max(0, place.column - 1)));
