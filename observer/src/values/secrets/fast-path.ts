// The encoder copies a string to its buffer a character at a time, and must learn on the way whether the string can go
// as it is. So it keeps the last three characters as one number, a window, and looks that up here. The first time that
// a window is met, the table is filled in by testing the triggers of forms.ts, so the two cannot disagree.
import { ANY_TRIGGER } from './forms.js';

/** Each printable character has one of these as its symbol. Capitals count as small letters, and digits as 0. */
const ALPHABET = " abcdefghijklmnopqrstuvwxyz0!#$%&'()*+,-./:;<=>?@[]^_`{|}~";
/** The symbol of a character that JSON escapes. */
const ESCAPED = 63;
const SYMBOL_BITS = 6;
const WINDOW_MASK = 2 ** (3 * SYMBOL_BITS) - 1;
const [UNKNOWN, CLEAR, SUSPECT] = [0, 1, 2];

const SYMBOLS = Uint8Array.from({ length: 128 }, (_, code) => {
  const symbol = ALPHABET.indexOf(String.fromCharCode(code).toLowerCase().replace(/\d/, '0'));
  return symbol < 0 ? ESCAPED : symbol;
});
const verdicts = new Uint8Array(WINDOW_MASK + 1);

function judge(window: number): boolean {
  if (verdicts[window] === UNKNOWN) {
    const symbols = [2, 1, 0].map((place) => (window >> (place * SYMBOL_BITS)) & ESCAPED);
    const isSuspect = symbols.includes(ESCAPED) || ANY_TRIGGER.test(symbols.map((symbol) => ALPHABET[symbol]).join(''));
    verdicts[window] = isSuspect ? SUSPECT : CLEAR;
  }
  return verdicts[window] === CLEAR;
}

/** Copies a text that is ASCII, needs no escape in JSON and can hold no secret. Says whether this was one. */
export function copyIfClear(text: string, target: Uint8Array, at: number): boolean {
  let window = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 127) return false;
    window = ((window << SYMBOL_BITS) | SYMBOLS[code]!) & WINDOW_MASK;
    if (verdicts[window] !== CLEAR && !judge(window)) return false;
    target[at + index] = code;
  }
  return true;
}
