import { REDACTED } from '../protocol/values.js';

export const DEFAULT_REDACT_KEYS: ReadonlySet<string> = new Set(
  'authorization password apikey api_key secret token accesstoken refreshtoken creditcard cardnumber cvv ssn pin cookie set-cookie'.split(
    ' ',
  ),
);

const RELATED_KEYS =
  'passwords passwordhash passwordconfirm passwordconfirmation passwd pwd passphrase secrets secretkey accesskey privatekey apikeys accesstokens refreshtokens cookies cvc pincode'.split(
    ' ',
  );

/** A name this short must be a whole word, or `pin` would hide `spin`. */
const SHORTEST_SUFFIX = 5;

const bare = (key: string): string => key.toLowerCase().replace(/[^\p{L}\d]/gu, '');

/** A key is secret when it ends in a secret name, however it is spelled: `dbPassword` is, `tokenCount` is not. */
export function secretKeyTest(added: string[], exempt: string[]): (key: string) => boolean {
  const names = [...DEFAULT_REDACT_KEYS, ...RELATED_KEYS, ...added].map(bare).filter(Boolean);
  const exempted = exempt.map(bare);
  return (key) => {
    const tail = key.slice(-100);
    const whole = bare(tail);
    const unnumbered = whole.replace(/\d+$/, '');
    const lastWord = /([A-Z]?[a-z]+|[A-Z]+)[\W\d_]*$/.exec(tail)?.[1]?.toLowerCase();
    const matches = (name: string): boolean =>
      name.length < SHORTEST_SUFFIX
        ? [whole, unnumbered, lastWord].includes(name)
        : whole.endsWith(name) || unnumbered.endsWith(name);
    return !exempted.includes(whole) && names.some(matches);
  };
}

/** Most strings hold none of these, and cost one test. */
const TELL_TALES = /:\/\/|eyJ|bearer |-BEGIN|=|":/i;

const SECRETS_IN_TEXT = [
  /()-----BEGIN [A-Z ]*PRIVATE KEY[^]*?(?:-----END [A-Z ]*-----|$)/g,
  /(:\/\/[^\s:/]*:)[^\s/]+(?=@)/g,
  /(\bbearer +)(?!(?:tokens?|auth[a-z]*|scheme|header|of)(?![\w.~+/=-]*[\w~+/=]))[\w.~+/=-]+/gi,
  /()(?<![\w-])eyJ[\w-]{5,}\.[\w-]+\.?[\w-]*/g,
];

/** Hides secrets that can be told by their form, and the values in `password=…` and `"password":"…"`. */
export function scrubText(text: string, isSecretKey: (key: string) => boolean): string {
  if (!TELL_TALES.test(text)) return text;
  for (const pattern of SECRETS_IN_TEXT) text = text.replace(pattern, `$1${REDACTED}`);
  const assignment = /(?<![\w-])([\w-]+)(=|": ?")/g;
  let [scrubbed, copied] = ['', 0];
  for (let found; (found = assignment.exec(text));) {
    if (!isSecretKey(found[1]!)) continue;
    const secret = found[2] === '=' ? /"[^"]*"|'[^']*'|[^\s&;"]+/y : /(?:[^"\\]|\\.)+/y;
    secret.lastIndex = assignment.lastIndex;
    if (!secret.test(text)) continue;
    scrubbed += text.slice(copied, assignment.lastIndex) + REDACTED;
    copied = assignment.lastIndex = secret.lastIndex;
  }
  return scrubbed + text.slice(copied);
}
