// The one table of the forms that a secret can have in a text.
import { findNamedValues } from './named-values.js';
import type { SecretNames } from './names.js';
import { PRIVATE_JWK_MEMBERS } from './neighbours.js';
import { isOrdinaryWord, isPlaceholder, startsLikeProse } from './ordinary.js';
import type { Span } from './span.js';
import { findLoggedParameters, findSqlSecrets } from './sql.js';
import { findInPercentEncoding, findUrlCredentials } from './urls.js';

export interface SecretForm {
  /**
   * Matches at most three characters, in any letter case and without telling digits apart, somewhere in every text
   * that has this form. `find` is not called otherwise, and the encoder's fast path is derived from these.
   */
  trigger: RegExp;
  /** Must take time in proportion to the text. */
  find: (text: string, names: SecretNames) => Span[];
  /** A flow's or a step's name is left alone by this form, which would hide part of "token: refresh". */
  sparesNames?: boolean;
}

type Accepts = (secret: string, match: RegExpExecArray, names: SecretNames) => boolean;

/** Finds the first group of each match, if `accepts` takes it. */
function matching(pattern: RegExp, accepts: Accepts = () => true): SecretForm['find'] {
  const indexed = new RegExp(pattern, `${pattern.flags}gd`);
  return (text, names) => {
    const spans: Span[] = [];
    indexed.lastIndex = 0;
    for (let match = indexed.exec(text); match; match = indexed.exec(text)) {
      const span = match.indices?.[1];
      if (span && accepts(match[1] ?? '', match, names)) spans.push(span);
    }
    return spans;
  };
}

/** "Bearer prefix expected" and `Bearer realm="shop"` only speak of a token. */
const isBearerToken: Accepts = (token, { 0: whole, index, input }) => {
  const onwards = input.slice(index + whole.length - token.length, index + whole.length + 2);
  const isWord = /^[A-Z]?[a-z]{1,14}\.?$/.test(token);
  if (isOrdinaryWord(token) || isPlaceholder(token) || /^[a-z_]{1,20}=["\w]/.test(onwards)) return false;
  return !isWord || (whole.startsWith('B') && !startsLikeProse(onwards));
};

const isUserAndPassword: Accepts = (token) =>
  /^[ -9;-~]*:[ -~\x80-\xff]*$/.test(Buffer.from(token, 'base64').toString('latin1'));

const PROVIDER_KEYS = [
  /[sr]k_(?:live|test|org)_\w{4,}|whsec_[\w+/=]{8,}/, // Stripe
  /sk-(?:(?:proj|ant|svcacct|admin|or)-[\w-]{8,}|[A-Za-z\d]{20,})/, // OpenAI, Anthropic, OpenRouter
  /gh[pousr]_[A-Za-z\d]{12,}|github_pat_\w{12,}|glpat-[\w-]{12,}/, // GitHub, GitLab
  /xox[abeprs]-[\w-]{8,}|xapp-\d-[\w-]{8,}/, // Slack
  /A[KS]IA[A-Z\d]{16}\b/, // AWS
  /AIza[\w-]{20,}|ya29\.[\w.-]{12,}|GOCSPX-[\w-]{12,}/, // Google
  /SG\.[\w-]{12,}\.[\w-]{12,}/, // SendGrid
  /(?:npm|hf|gsk|shpat|shpss|dop_v1|sb_secret)_[A-Za-z\d][A-Za-z\d-]{19,}/, // npm, Hugging Face, Groq, Shopify, DigitalOcean, Supabase
];

const findJwkMembers = matching(
  new RegExp(String.raw`(?<![\w-])(?:${PRIVATE_JWK_MEMBERS})\\{0,7}["']?: ?\\{0,7}["']([\w+/=-]{8,})`),
);

const PLAIN_FORMS: SecretForm[] = [
  {
    trigger: /--b/,
    find: matching(/(-----BEGIN [A-Z ]{0,40}PRIVATE KEY[^]*?(?:-----END [A-Z ]{0,40}-----|$))/),
  },
  { trigger: /kty/, find: (text, names) => (/\bkty\b/.test(text) ? findJwkMembers(text, names) : []) },
  { trigger: /:\/\//, find: findUrlCredentials },
  {
    // A chat service's webhook has its secret in the path.
    trigger: /m\/[sa]|g\/b/,
    find: matching(
      /(?:slack\.com\/services\/\w{1,20}\/\w{1,20}\/|discord\.com\/api\/webhooks\/\d{1,30}\/|telegram\.org\/bot)([\w:-]+)/,
    ),
  },
  // So has a Telegram bot, on whichever server it is hosted.
  { trigger: /\/bo/, find: matching(/\/bot(\d{5,16}:[\w-]{20,})/) },
  { trigger: /rer/, find: matching(/\bbearer {1,9}([\w.~+/=-]+)/i, isBearerToken) },
  { trigger: /sic/, find: matching(/\bbasic {1,9}([A-Za-z\d+/]{8,}={0,2})/i, isUserAndPassword) },
  { trigger: /eyj/, find: matching(/(?<![\w-])(eyJ[\w-]{5,}\.[\w-]+\.?[\w-]*)/) },
  {
    trigger: /[sr]k[_-]|whs|gh[pousr]|b_[ps]|lpa|xox|xap|[ks]ia|aiz|ya\d|spx|sg\.|pm_|hf_|shp|p_v/,
    find: matching(new RegExp(`(?<![\\w-])(${PROVIDER_KEYS.map(({ source }) => source).join('|')})`)),
  },
  // A password's hash
  { trigger: /\$[\da]/, find: matching(/(\$(?:2[aby]\$\d\d|argon2i?d?)\$[\w./+=,$]{20,})/) },
  // Commands that take a password with no name: curl, MySQL and Redis
  { trigger: /-u |--u/, find: matching(/\bcurl\b.{0,300}? (?:-u|--user) ['"]?[^\s:]{0,100}:([^\s'"]+)/) },
  { trigger: /y '/, find: matching(/\bidentified by '([^']+)/i) },
  {
    trigger: /uth/,
    find: matching(
      /\bAUTH ((?:[\w.-]{1,40} )?[^\s'"]+)(?=['"\r\n]|$)/,
      (words) => !words.split(' ').some(isOrdinaryWord),
    ),
  },
  { trigger: /h: /, find: matching(/unknown command ['`](?:auth|hello)['`], with args beginning with: (.+)/i) },
  // fetch quotes a header's value when it refuses it, and does not say which header it was.
  { trigger: /: "/, find: matching(/Headers\.\w{1,9}: "([^"]{1,4000})" is an invalid header value/) },
  {
    // Mongoose and MySQL quote the value before they name its field.
    trigger: / ["']/,
    find: matching(
      /(?:for value|Duplicate entry) ["'](.{1,300}?)["'] (?:\(type \w{1,20}\) )?(?:at path|for key) ["']([\w.]{1,100}?)(?:_key|_unique)?["']/,
      (_, match, names) => names.ofLabel(match[2] ?? '') === 'secret',
    ),
  },
  {
    trigger: /'/,
    find(text, names) {
      const start = text.search(/\b(?:insert|replace) into /i);
      if (start < 0) return [];
      return findSqlSecrets(text.slice(start), names).literals.map(([from, to]) => [start + from, start + to]);
    },
  },
  { trigger: /-- /, find: findLoggedParameters },
  {
    // Where only a space follows one of the app's own keys, the value is found only if the text has another trigger.
    trigger: /[="'`<>&\t]|\D:|\D\d:|: |--|ass|pwd|ken|ret|key|kie|riz|pin|cv[vc]|ssn|otp|jwt|ard/,
    find: findNamedValues,
    sparesNames: true,
  },
];

const ignoringCase = (form: SecretForm): SecretForm => ({ ...form, trigger: new RegExp(form.trigger, 'i') });
const DECODED_FORMS = PLAIN_FORMS.map(ignoringCase);

export const SECRET_FORMS: readonly SecretForm[] = [
  ...DECODED_FORMS,
  {
    trigger: /%\d[\da-f]/i,
    find: (text, names) =>
      findInPercentEncoding(text, (decoded) =>
        DECODED_FORMS.flatMap(({ trigger, find }) => (trigger.test(decoded) ? find(decoded, names) : [])),
      ),
  },
];
