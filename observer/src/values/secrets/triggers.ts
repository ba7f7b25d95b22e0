// Which forms of secret a text could hold, found in one pass over it.
//
// The pass keeps the last three characters as one number, a window, and looks it up in a table of the forms whose trigger
// matches there. The first time that a window is met, its entry is filled in by testing the triggers of forms.ts, so this
// cannot disagree with them. The encoder's fast path is the same pass, copying the characters as it goes.
import { SECRET_FORMS, type SecretForm } from './forms.js';

/** Each character has one of these as its symbol. Capitals count as small letters, digits as 0, and the rest as the last. */
const ALPHABET = ' abcdefghijklmnopqrstuvwxyz0!#$%&\'()*+,-./:;<=>?@[]^_`{|}~"\t\n';
const OTHER = ALPHABET.length - 1;
const SYMBOL_BITS = 6;
const SYMBOL_MASK = 2 ** SYMBOL_BITS - 1;
const WINDOW_MASK = 2 ** (3 * SYMBOL_BITS) - 1;

/** An entry has a bit for each form, and these two above them. */
const NEEDS_ESCAPE = 1 << SECRET_FORMS.length;
const KNOWN = NEEDS_ESCAPE << 1;

const SYMBOLS = Uint8Array.from({ length: 128 }, (_, code) => {
  const symbol = ALPHABET.indexOf(String.fromCharCode(code).toLowerCase().replace(/\d/, '0'));
  return symbol < 0 ? OTHER : symbol;
});
const entries = new Int32Array(WINDOW_MASK + 1);

function fillIn(window: number): number {
  const text = [2, 1, 0].map((place) => ALPHABET[(window >> (place * SYMBOL_BITS)) & SYMBOL_MASK]).join('');
  let entry = KNOWN | (/["\t\n]/.test(text) ? NEEDS_ESCAPE : 0);
  for (const [index, { trigger }] of SECRET_FORMS.entries()) if (trigger.test(text)) entry |= 1 << index;
  entries[window] = entry;
  return entry;
}

/** Copies a text that is ASCII, needs no escape in JSON and can hold no secret. Says whether this was one. */
export function copyIfClear(text: string, target: Uint8Array, at: number): boolean {
  let window = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 127) return false;
    window = ((window << SYMBOL_BITS) | SYMBOLS[code]!) & WINDOW_MASK;
    if (entries[window] !== KNOWN && (entries[window] || fillIn(window)) !== KNOWN) return false;
    target[at + index] = code;
  }
  return true;
}

export function formsTriggeredBy(text: string): SecretForm[] {
  let window = 0;
  let triggered = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    window = ((window << SYMBOL_BITS) | (code > 127 ? OTHER : SYMBOLS[code]!)) & WINDOW_MASK;
    triggered |= entries[window] || fillIn(window);
  }
  return triggered & (NEEDS_ESCAPE - 1) ? SECRET_FORMS.filter((_, index) => triggered & (1 << index)) : [];
}
