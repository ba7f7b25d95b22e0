// The form in which texts are compared, so that letter case, accents and colour codes make no difference. The panel runs this file too.
import { clip, withoutColours } from '../../../../observer/src/protocol/display.js';

/** Printable ASCII, which only needs its case changed. */
const PLAIN = /^[ -~]*$/;

/**
 * The accents of Latin, Greek and Cyrillic, and the optional points of Hebrew and Arabic. Other marks are left, since a
 * Devanagari vowel sign or a Japanese voicing mark spells another word, and the stroke U+0338 turns = into ≠.
 */
// eslint-disable-next-line no-misleading-character-class
const ACCENTS = /(?=\p{M})[\u0300-\u0337\u0339-\u036f\u0591-\u05c7\u064b-\u065f\u0670\u1ab0-\u1aff\u1dc0-\u1dff]/gu;

/** Letters that Unicode does not take apart, and the sigma that ends a word. */
const BASE_LETTERS: Record<string, string> = { ø: 'o', ł: 'l', đ: 'd', ħ: 'h', ς: 'σ' };

export function searchForm(text: string): string {
  if (PLAIN.test(text)) return text.toLowerCase();
  const bare = withoutColours(text).normalize('NFD').replace(ACCENTS, '');
  // Going through capitals makes ẞ, ß and ss one, and likewise ı and i.
  const lower = bare.toLowerCase().toUpperCase().toLowerCase();
  return lower.replace(/[øłđħς]/g, (letter) => BASE_LETTERS[letter] ?? letter).normalize('NFC');
}

/** Where in a text a position of its search form is. The two can differ in length. */
function originalPosition(text: string, position: number): number {
  let low = 0;
  let high = text.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (searchForm(text.slice(0, middle)).length < position) low = middle + 1;
    else high = middle;
  }
  return low;
}

const BEFORE = 30;
const AFTER = 80;
const LONGEST_EXCERPT = 160;

/** The text around a find, if there is one. The needle is in search form. */
export function excerpt(text: string, needle: string): string | undefined {
  const form = searchForm(text);
  const found = form.indexOf(needle);
  if (found < 0) return undefined;
  const shown = withoutColours(text);
  const at = form.length === shown.length ? found : originalPosition(shown, found);
  const around = shown.slice(Math.max(0, at - BEFORE), at + needle.length + AFTER);
  const whole = around.replace(/^\p{Cs}|\p{Cs}$/gu, '').replace(/\s+/g, ' ');
  return clip(at > BEFORE ? `…${whole}` : whole, LONGEST_EXCERPT);
}
