import assert from 'node:assert/strict';
import { decode } from '../../../observer/src/protocol/decode.js';
import { Encoder } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { Echoes } from '../../../observer/src/values/secrets/echoes.js';
import { capture, jsonOf } from '../../support/values.js';

const S = 'hush1hush1';
const words = (list: string) => list.trim().split(/\s+/);

/** Encodes values one after the other, as one execution does. */
function execution() {
  const policy = policyFor({});
  const echoes = new Echoes(policy.keys.names);
  return (value: unknown, kind?: 'thrown' | 'logged') =>
    new Encoder(policy, echoes).snapshot('', value, undefined, kind).json;
}

describe('a secret that a key names', () => {
  it('is hidden under the names that settings have', () => {
    const keys =
      words(`DB_PASS smtpPass pass STRIPE_KEY stripeKey SECRET_KEY_BASE ENCRYPTION_KEY signingKey API_KEY_PROD
      ACME_KEY PASSWORD_REPORTS PGPASSWORD apiKeyLive token_v2 authHeader auth jwt otp X-Amz-Signature`);
    assert.deepEqual(
      keys.filter((key) => jsonOf({ [key]: S }).includes(S)),
      [],
    );
  });

  it('is hidden in a later error when it was one of a list, in an object, or one of hundreds', () => {
    const key = 'k9f3a71c0de55b2a8841';
    const others = Array.from({ length: 300 }, (_, n) => ({ apiKey: `other-key-${n}` }));
    const inputs = [
      { apiKeys: [key] },
      { secret: { current: key, host: 'db1.example.com' } },
      [{ apiKey: key }, ...others],
    ];
    for (const input of inputs) {
      const encode = execution();
      encode(input);
      assert.match(
        encode(`db1.example.com refused ${key} today`, 'thrown'),
        /db1.example.com refused \[REDACTED\] today/,
      );
    }
  });

  it('is not seen under names that only resemble those', () => {
    const keys = words(`key idempotencyKey cacheKey publicKey SORT_KEY PUBLIC_KEY s3Key boardingPass bypass author
      TOKEN_TTL PASSWORD_MIN_LENGTH SECRET_NAME apiKeyId tokenType design keyboard`);
    assert.deepEqual(
      keys.filter((key) => !jsonOf({ [key]: S }).includes(S)),
      [],
    );
    const doubtful = { auth: { userId: 7 }, credentials: 'include', signature: 'Kind regards', pass: 12 };
    assert.deepEqual(capture(doubtful), doubtful);
  });

  it("stays hidden when another source of options exempts the app's key", () => {
    const policy = policyFor({ redactKeys: ['iban'] }, { exemptKeys: ['iban', 'pageToken'] });
    assert.equal(
      new Encoder(policy).snapshot('', { iban: S, pageToken: 'p2' }).json,
      '{"iban":{"$":"redacted"},"pageToken":"p2"}',
    );
  });
});

describe('a secret that a neighbour names', () => {
  const hidden: Record<string, unknown> = {
    'a list of headers': { rawHeaders: ['Accept', '*/*', 'Authorization', S] },
    'a pair': [['x-api-key', S]],
    'a command line': ['deploy', '--password', S, '--force'],
    "Redis's AUTH": { name: 'auth', args: ['shop', S] },
    "Redis's HELLO": { name: 'hello', args: ['3', 'AUTH', 'default', S] },
    'a field of a Redis hash': { name: 'hset', args: ['user:1', 'password', S] },
    "Sequelize's path": { path: 'password', value: S },
    "Zod's path": { path: ['user', 'password'], input: S },
    "a JSON patch's path": { op: 'replace', path: '/user/password', value: S },
    "AWS's names": { Name: '/shop/DB_PASS', Value: S },
    'a label': { label: 'API key', value: S },
    'a JSON Web Key': { kty: 'EC', crv: 'P-256', x: 'public', d: S },
    'a JSON Web Key in text': `{"k":"${S}","kty":"oct","kid":"signing-2026"}`,
    'a card': { card: { number: '4242424242424242' } },
    'a column of a row': { sql: 'insert into users (name, password) values ($1, $2)', parameters: ['ann', S] },
    'a compared column': { sql: 'select 1 from users where name = ? and `token` = ?', bindings: ['ann', S] },
  };
  for (const [place, value] of Object.entries(hidden)) {
    it(`is hidden in ${place}, and nothing else is`, () => {
      const expected = JSON.stringify(value).replace(/hush1hush1|4242424242424242/, '[REDACTED]');
      assert.equal(JSON.stringify(decode(capture(value))), expected);
    });
  }

  it('is hidden beside a user, whatever it looks like', () => {
    assert.deepEqual(capture({ user: 'ann', pass: 'abcd efgh' }), { user: 'ann', pass: { $: 'redacted' } });
  });

  it('is hidden among the parameters that an ORM logs after its statement', () => {
    const line = (secret: string) =>
      `query: \x1b[34mINSERT\x1b[39m INTO "user"("tags", "password", "name") \x1b[34mVALUES\x1b[39m (?, ?, ?) -- PARAMETERS: [["a","b"],${secret},"ann"]`;
    assert.equal(decode(capture(line(`"a\\",${S}"`))), line('[REDACTED]'));
  });

  it('is not seen beside a name that is only data', () => {
    const ordinary = [
      { name: 'Safety pin', value: 2 },
      { name: 'Fortune cookie', value: 'sweet' },
      { columns: ['password', 'created_at'] },
      ['id', 'password', 'email'],
      ['password', 'email'],
      ['Safety pin', '12 mm'],
      { path: ['password', 0], message: 'too short' },
      { giftCard: { number: 4 } },
      { d: 'M0 0L1 1', p: 1, q: 'search words', k: 3 },
    ];
    assert.deepEqual(capture(ordinary), ordinary);
  });
});

describe('a secret in a log line', () => {
  const logged = (...parts: unknown[]) => decode(JSON.parse(execution()(parts, 'logged')));

  it('is hidden when the format or the argument before names it', () => {
    const lines = [
      ['password=%s', S],
      ['user %s has token %s', 'ann', S],
      ['%c%s: %s', 'color: red', 'password', S],
      ['connecting to postgres://%s:%s@%s', 'shop', S, 'db'],
      ['{"apiKey":"%s"}', S],
      ['Authorization: Bearer %s', S],
      ['password:', S],
      ['API key', S],
      ['user', 'ann', 'token', S],
    ];
    for (const parts of lines)
      assert.deepEqual(
        logged(...parts),
        parts.map((part) => (part === S ? '[REDACTED]' : part)),
      );
    assert.deepEqual(logged('pin %d', 4242), ['pin %d', '[REDACTED]']);
    assert.deepEqual(logged('cookies:', { sid: S }), ['cookies:', '[REDACTED]']);
  });

  it('is not seen in a line that only speaks of one', () => {
    const lines = [
      ['token %s for %s', 'expired', 'ann'],
      ['Failed to refresh token:', 'connection refused'],
      ['used %d tokens', 1200],
      ['sold a cookie', 300],
      ['refreshing the token', { user: 7 }],
    ];
    for (const parts of lines) assert.deepEqual(logged(...parts), parts);
    assert.equal(logged('Failed to refresh token:', new Error('down'))[1].message, 'down');
  });
});

describe('a secret that a text repeats with no name', () => {
  it("is hidden in an error's message when one of its fields shows it", () => {
    const error = Object.assign(new Error('Failed query\nparams: ann,sesame'), {
      query: 'insert into users (name, password) values ($1, $2)',
      params: ['ann', 'sesame'],
    });
    const json = execution()(error, 'thrown');
    assert.doesNotMatch(json, /sesame/);
    assert.match(json, /params: ann,\[REDACTED\]/);
  });

  it('is hidden in later errors and log lines of the execution, unless it is a plain word', () => {
    const encode = execution();
    encode({ password: S, db: { password: 'postgres' } });
    assert.match(
      encode(new Error(`Failing row contains (7, ${S}) in postgres`), 'thrown'),
      /\(7, \[REDACTED\]\) in postgres/,
    );
    assert.doesNotMatch(encode([`trying ${S}`], 'logged'), /hush/);
  });
});
