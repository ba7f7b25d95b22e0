import { withoutColours } from '../../observer/src/protocol/display.js';

/** The app's text, without the control characters through which it could drive the terminal. */
export const printable = (text: string): string =>
  withoutColours(text).replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) =>
    /\s/.test(character) ? ' ' : '\ufffd',
  );

export function tell(message: string): void {
  process.stderr.write(`prose-console: ${message}\n`);
}

/** What `JSON.stringify` leaves raw, though it can drive a terminal, break a line or reorder the text around it. */
const UNSAFE_IN_JSON = /[\u007f-\u009f\u2028\u2029\p{Bidi_Control}]/gu;

const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2).replace(UNSAFE_IN_JSON, escaped));
}
