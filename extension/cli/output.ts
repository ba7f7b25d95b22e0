/** The app's text, without the control characters through which it could drive the terminal. */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => (/\s/.test(character) ? ' ' : '\ufffd'));

export function tell(message: string): void {
  process.stderr.write(`prose-console: ${message}\n`);
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2));
}
