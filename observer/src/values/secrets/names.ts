// Which names say that their value is a secret.

/** The original console's list, which is part of its API. */
export const ORIGINAL_SECRET_KEYS: readonly string[] = list(
  'authorization password apikey api_key secret token accesstoken refreshtoken creditcard cardnumber cvv ssn pin cookie set-cookie',
);

const SECRET_ENDINGS = [
  ...ORIGINAL_SECRET_KEYS,
  ...list('passwords passwd pwd passphrase passcode requirepass secrets secretkey accesskey privatekey apikeys'),
  ...list('accesstokens refreshtokens cookies cvc pincode jwt otp totp'),
].map(bare);

/** These are secrets as often as not, so their value decides: `auth: 'ann:pw1'` is one, and `auth: 'basic'` is not. */
const DOUBTFUL_WORDS = new Set(list('auth pass sig signature credential credentials'));

/** Words that make a `key` or a `pass` a secret, as in `signingKey` and `smtpPass`. */
const CREDENTIAL_WORDS = new Set([
  ...list('api secret private access encryption decryption signing master license licence auth client app admin root'),
  ...list('service server ssh tls ssl hmac jwt aes crypto cipher webhook account subscription consumer deploy shared'),
  ...list('role functions session refresh bearer csrf db database pg postgres mysql mongo redis smtp mail ftp proxy'),
  ...list('user login new old current stripe openai anthropic aws azure google gemini sendgrid mailgun twilio github'),
]);

/** Words that say which secret it is, or in what form, and so may follow its name: `API_KEY_PROD`, `passwordHash`. */
const VARIANT_WORDS = new Set([
  ...list(
    'prod production dev development staging test live sandbox local v old new previous backup primary secondary',
  ),
  ...list('base value string header raw plain plaintext hash hashed digest salt encrypted hex b pem json'),
  ...list('confirm confirmation again repeat'),
]);

/** In an environment variable's name, these last words show that it is about a secret, and holds none. */
const SETTING_WORDS = new Set([
  ...list('id name type url uri endpoint host domain path file dir arn region version prefix issuer audience'),
  ...list(
    'count length size limit min max ttl age in at ms seconds minutes hours days expiry expiration lifetime timeout',
  ),
  ...list('enabled disabled required secure mode policy rounds algorithm regex pattern budget usage'),
]);

/** In an environment variable's name, a `KEY` or a `PASS` is a secret unless one of these comes before it. */
const HARMLESS_KINDS = new Set([
  ...list('public publishable site primary foreign sort partition hash range row unique lookup cache storage object'),
  ...list('bucket s routing queue idempotency project issue message translation hot short first second boarding'),
]);

/** These also name ordinary things, as in "Safety pin". */
const EVERYDAY_WORDS = new Set(list('pin cookie cookies token secret secrets'));

/** Every built-in name that this file takes for a secret holds one of these. */
const STEMS = 'pass|pwd|secret|token|key|auth|cookie|card|cv[vc]|ssn|pin|jwt|otp|sig|credential';

/** A name this short must be a whole word, or `pin` would hide `spin`. */
const SHORTEST_ENDING = 5;
export const LONGEST_NAME = 100;
const MOST_ANSWERS = 2000;

export type Secrecy = 'none' | 'doubtful' | 'secret';

/** The keys that one source of options hides and shows. */
export interface KeyLists {
  redactKeys: readonly string[];
  exemptKeys: readonly string[];
}

function list(words: string): string[] {
  return words.split(' ');
}

function bare(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\d]/gu, '');
}

function wordsOf(name: string): string[] {
  const words = name.match(/\p{Lu}+(?!\p{Ll})|\p{Lu}?\p{Ll}+|\p{L}+|\d+/gu) ?? [];
  return words.map((word) => word.toLowerCase());
}

/** The words of a name, and then without each number or variant at its end in turn. */
function shortenings(words: string[]): string[][] {
  const last = words.at(-1) ?? '';
  const isVariant = words.length > 1 && (VARIANT_WORDS.has(last) || /^\d/.test(last));
  return isVariant ? [words, ...shortenings(words.slice(0, -1))] : [words];
}

function endsInOneOf(words: string[], endings: readonly string[]): boolean {
  const whole = words.join('');
  return endings.some((ending) =>
    ending.length < SHORTEST_ENDING ? whole === ending || words.at(-1) === ending : whole.endsWith(ending),
  );
}

function endsInSecret(words: string[], isVariable: boolean): boolean {
  if (endsInOneOf(words, SECRET_ENDINGS)) return true;
  const [last, kind] = words.filter((word) => !/^\d/.test(word)).reverse();
  if ((last !== 'key' && last !== 'pass') || kind === undefined) return false;
  return CREDENTIAL_WORDS.has(kind) || (isVariable && !HARMLESS_KINDS.has(kind));
}

function builtInSecrecy(name: string, forms: string[][]): Secrecy {
  // In `user[DB_PASS]` or `mail.pass`, the last part is a name by itself.
  const lastPart = name.split(/[./[\]]/).findLast(Boolean) ?? '';
  const isVariable = /^[A-Z\d]+(_[A-Z\d]+)+$/.test(lastPart);
  if (forms.some((words) => endsInSecret(words, isVariable))) return 'secret';
  const [words = []] = forms;
  // A variable may go on with anything, as `PASSWORD_REPORTS` does.
  const mayGoOn = isVariable && !SETTING_WORDS.has(words.at(-1) ?? '');
  if (mayGoOn && words.some((_, index) => endsInSecret(words.slice(0, index), false))) return 'secret';
  const last = forms.at(-1) ?? [];
  const isKindOfPass = last.at(-1) === 'pass' && wordsOf(lastPart).length > 1;
  return DOUBTFUL_WORDS.has(last.at(-1) ?? '') && !isKindOfPass ? 'doubtful' : 'none';
}

/**
 * The built-in names and the app's own, in any letter case and with any separators.
 * An exemption lifts a built-in name, or a key from the same list. It never lifts a key that another list asked for.
 */
export class SecretNames {
  /** Matches within every secret name, and within few other texts. It is global, so set `lastIndex` before `exec`. */
  readonly stems: RegExp;
  private readonly lists: KeyLists[];
  private readonly answers = new Map<string, Secrecy>();

  constructor(lists: readonly KeyLists[]) {
    this.lists = lists.map(({ redactKeys, exemptKeys }) => ({
      redactKeys: redactKeys.map(bare).filter(Boolean),
      exemptKeys: exemptKeys.map(bare).filter(Boolean),
    }));
    const added = this.lists.flatMap(({ redactKeys }) => redactKeys.map((key) => [...key].join('[ _.-]?')));
    this.stems = new RegExp([...added, STEMS].join('|'), 'gi');
  }

  /** Of an object's key, a header or a parameter: `dbPassword` is a secret, and `tokenCount` is not. */
  ofKey(key: string): Secrecy {
    const known = this.answers.get(key);
    if (known) return known;
    const name = key.slice(-LONGEST_NAME);
    const forms = shortenings(wordsOf(name));
    const secrecy = this.isAdded(name, forms) ? 'secret' : this.isExempt(name) ? 'none' : builtInSecrecy(name, forms);
    if (this.answers.size >= MOST_ANSWERS) this.answers.clear();
    // Copied, or a name that was cut out of a long text would keep that text alive.
    if (name === key) this.answers.set(Buffer.from(key).toString(), secrecy);
    return secrecy;
  }

  /** Of a text that may name the value beside it, or may be any other text, such as a product's title. */
  ofLabel(label: string): Secrecy {
    if (label.length > LONGEST_NAME || label.search(this.stems) < 0) return 'none';
    const secrecy = this.ofKey(label);
    if (secrecy === 'none' || !/\s/.test(label.trim())) return secrecy;
    const words = wordsOf(label);
    if (this.isAdded(label, [words])) return secrecy;
    const [last = '', kind = ''] = words.toReversed();
    const isEveryday = secrecy === 'doubtful' || EVERYDAY_WORDS.has(last);
    return isEveryday && !CREDENTIAL_WORDS.has(kind) ? 'none' : secrecy;
  }

  isExempt(name: string): boolean {
    return this.lists.some(({ exemptKeys }) => exemptKeys.includes(bare(name)));
  }

  private isAdded(name: string, forms: string[][]): boolean {
    return this.lists.some(
      ({ redactKeys, exemptKeys }) =>
        forms.some((words) => endsInOneOf(words, redactKeys)) && !exemptKeys.includes(bare(name)),
    );
  }
}
