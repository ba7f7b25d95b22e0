import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { plainText } from '../../../observer/src/protocol/display.js';
import { copyIfClear } from '../../../observer/src/values/secrets/triggers.js';
import { SECRET_FORMS } from '../../../observer/src/values/secrets/forms.js';
import { SecretNames } from '../../../observer/src/values/secrets/names.js';
import { capture, jsonOf, leakOf } from '../../support/values.js';

const scrubbed = (text: string, options?: object) => plainText(capture(text, options));
const quote = JSON.stringify;

const NAMES = fc.constantFrom(
  ...'password Password db_password newPassword DB_PASS STRIPE_KEY SECRET_KEY_BASE API_KEY_PROD apiKey api-key X-Api-Key'.split(
    ' ',
  ),
  ...'access_token refreshToken client_secret secret token Authorization passphrase privateKey customerIban'.split(' '),
);
const SECRETS = fc.stringMatching(/^[A-Za-z][A-Za-z0-9]{7,12}[0-9][A-Za-z0-9_-]{0,8}[a-z]$/);

const SYNTAXES: Record<string, (name: string, secret: string) => string> = {
  'an assignment': (n, s) => `${n}=${s}`,
  'a spaced assignment': (n, s) => `${n} = ${s}`,
  'a quoted assignment': (n, s) => `export ${n}="two ${s}"`,
  'a line of a .env file': (n, s) => `PORT=1\n${n}='${s}'\nHOST=a`,
  'a query string': (n, s) => `https://shop.test/a?page=2&${n}=${s}&sort=asc`,
  'a URL within a URL': (n, s) => `https://shop.test/?next=${encodeURIComponent(`/back?${n}=${s}`)}`,
  'that encoded again': (n, s) => `?a=${encodeURIComponent(`/b?c=${encodeURIComponent(`/d?${n}=${s}`)}`)}`,
  'a nested form field': (n, s) => String(new URLSearchParams({ [`user[${n}]`]: s })),
  'a connection string': (n, s) => `Server=db;${n}=two ${s};Timeout=3`,
  'a header': (n, s) => `POST / HTTP/1.1\r\n${n}: ${s}\r\nAccept: */*\r\n\r\n`,
  'a header with a scheme': (n, s) => `GET / HTTP/1.1\r\n${n}: Basic ${s}\r\n`,
  'a header for curl': (n, s) => `curl -H '${n}: ${s}' shop.test`,
  'a colon': (n, s) => `${n}: ${s}`,
  'a colon with no space': (n, s) => `${n}:${s}`,
  YAML: (n, s) => `db:\n  ${n}: ${s}\n  port: 1\n`,
  'a YAML block': (n, s) => `${n}: |\n  first\n  ${s}\nport: 1`,
  JSON: (n, s) => quote({ [n]: `a"b\\${s}` }),
  'indented JSON': (n, s) => quote({ a: { [n]: s } }, undefined, 2),
  'a JSON object under the name': (n, s) => quote({ [n]: { a: '}', b: [s] } }),
  'JSON within JSON': (n, s) => quote({ body: quote({ [n]: `a"${s}` }) }),
  'JSON within that': (n, s) => quote(quote({ body: quote({ [n]: s }) })),
  'JSON in a URL': (n, s) => `?state=${encodeURIComponent(quote({ [n]: s }))}`,
  'JSON in HTML': (n, s) => quote({ [n]: s }).replaceAll('"', '&quot;'),
  'a pair in JSON': (n, s) => quote([[n, s]]),
  'a name and a value in JSON': (n, s) => quote({ name: n, value: s }),
  'what Node prints': (n, s) => inspect({ [n]: s }),
  'that in colour': (n, s) => inspect({ [n]: s }, { colors: true }),
  'a printed Map': (n, s) => inspect(new Map([[n, s]])),
  'a Python dictionary': (n, s) => `{'${n}': '${s}'}`,
  'a subscript': (n, s) => `headers["${n}"] = "${s}"`,
  'an XML element': (n, s) => `<user><wsse:${n} Type="text">${s}</wsse:${n}></user>`,
  'an XML attribute': (n, s) => `<db ${n}='${s}'/>`,
  'an HTML field': (n, s) => `<input name="${n}" value="${s}">`,
  'a property list': (n, s) => `<key>${n}</key>\n<string>${s}</string>`,
  'a multipart form': (n, s) => `--b\r\nContent-Disposition: form-data; name="${n}"\r\n\r\n${s}\r\n--b--`,
  'a flag': (n, s) => `deploy --${n} ${s} --force`,
  'a flag with an equals sign': (n, s) => `deploy --${n}=${s}`,
  'a call': (n, s) => `client.${n}("${s}")`,
  'a SQL comparison': (n, s) => `select 1 from users where "${n}" = 'it''s ${s}'`,
  'a SQL row': (n, s) => `insert into users (id, "${n}") values (1, 'x'), (lower('A'), '${s}')`,
  "PostgreSQL's duplicate key": (n, s) => `Key (${n})=(${s}) already exists.`,
  "Mongoose's validation": (n, s) => `Path \`${n}\` (\`${s}\`, length 9) is shorter than allowed.`,
  'a sentence': (n, s) => `so: the ${n} is ${s}`,
};

/** Texts that hold a secret with no name. `§` stands for it. */
const NAMELESS = [
  'postgres://shop:§@db.test/shop',
  'postgres://shop:§/x@db.test:5432/shop',
  'postgres://shop:1234/§@db.test/shop',
  'mysql://shop:a@b#§@db.test/shop?ssl=1',
  'mongodb://shop:§@a.test:27017,b.test:27017/shop',
  'redis://:§@cache',
  'https://shop:a?§@shop.test/',
  'https://§@git.test/shop.git',
  'https://§:x-oauth-basic@git.test/',
  'https://files.test/a?X-Amz-Credential=§',
  'https://files.test/a?X-Amz-Signature=§',
  'https://files.test/a?sv=2024&sig=§',
  'https://maps.test/a?key=§',
  'https://hooks.slack.com/services/T000/B000/§',
  'sent Bearer §',
  'Incorrect API key provided: §.',
  'curl -X POST -u shop:§ shop.test',
  "create user shop identified by '§'",
  "alter role shop with password '§'",
  'AUTH shop §',
  'Headers.append: "§\nx" is an invalid header value.',
  'Cast to Number failed for value "§" (type string) at path "pin"',
  "Duplicate entry '§' for key 'users.token'",
  'Cookie: theme=dark; sid=§',
  ...'sk_live_ rk_test_ whsec_ sk-proj- sk-ant-api03- ghp_ github_pat_ glpat- xoxb- AIzaSy ya29. npm_ hf_'
    .split(' ')
    .map((prefix) => `${prefix}§`),
];

const ORDINARY = [
  'update users set (email,password)=($1,$2) where id = $3',
  'update users set password = md5($1 || $2)',
  'update users set password = case when $1 then $2 else password end',
  'update users set password=v.password from v',
  'http://localhost:3000?email=ann@shop.test',
  'http://localhost:3000/a@b',
  'http://[::1]:3000/@scope/package',
  'https://blog.test/@ann?key=title&sort=asc',
  'ssh://git@git.test/shop.git',
  'postgres://shop@db.test:5432/shop',
  'http://auth:3000/token',
  'mailto:ann@shop.test',
  'select id from carts where token=$1',
  'update users set password = ?, token = :token where id = @id',
  'select * from a join b on a.token = b.token',
  'insert into "users" ("password", "email") values ($1, $2)',
  "insert into users (name, note) values ('Ann', 'forgot her password')",
  'Bearer realm="shop", error="invalid_token"',
  'Bearer prefix expected',
  'missing Bearer token.',
  'the bearer of bad news',
  'Authorization: Bearer <token>',
  'Authorization header is missing',
  'Basic information about the basic subscription',
  'password: must be at least 8 characters',
  'User validation failed: password: Path `password` is required.',
  'The password is incorrect',
  'password authentication failed for user "shop"',
  'Invalid token: expired',
  'Failed to refresh token: connection refused',
  'Could not read secret: ENOENT',
  `Unexpected token '<', "<!DOCTYPE "... is not valid JSON`,
  'Unexpected token } in JSON at position 41',
  'The token expires in 3600 seconds',
  'token: null, password: undefined, secret=***',
  'password=${password} token={{ token }} secret=%s',
  'usage: deploy <password> <user>',
  'the --token flag is required',
  '{"tokenCount":12,"passwordChangedAt":"2026-01-31","required":["password","email"]}',
  'prompt_tokens=12 max_tokens: 100',
  'idempotencyKey=order-1042 cacheKey: users/7 PARTITION_KEY=eu1',
  'Safety pin: 12',
  'A fortune cookie SKU123 and a boarding pass: 14C',
  'auth: user signed in',
  'tests: 12, pass: 120, fail: 0',
  '    at getToken (/app/src/auth/token.ts:12:3)\n    at /app/bin/token:4:1',
  'sk-learn and ask_live_chat and task-proj-alpha',
  '2026-01-31T12:30:00.000Z',
  '100% of 5%20 coupons, a%2Fb',
  'It costs $2b in total',
];

describe('a secret in a text', () => {
  const options = { redactKeys: ['iban'] };
  const around = fc.constantFrom('', 'request failed, ', 'é\n', '[pay] ');

  for (const [syntax, write] of Object.entries(SYNTAXES)) {
    it(`is hidden in ${syntax}`, () => {
      const property = fc.property(NAMES, SECRETS, around, around, (name, secret, before, after) => {
        const text = `${before}${write(name, secret)} ${after}`;
        assert.equal(leakOf(secret, jsonOf(text, options)), undefined);
      });
      fc.assert(property, { seed: 10, numRuns: 100 });
    });
  }

  it('is hidden by its form alone', () => {
    const secret = 'hush1hush2hush3hush4hush5';
    const leaks = NAMELESS.filter((text) => jsonOf(text.replace('§', secret)).includes('hush'));
    assert.deepEqual(leaks, []);
    for (const text of ['AKIAHUSH1HUSH2HUSH3H', `Basic ${btoa('shop:hush')}`, `$2b$10$${secret}`])
      assert.match(scrubbed(text), /^(Basic )?\[REDACTED\]$/);
  });

  it('leaves what is around it', () => {
    const cases = [
      'POST /pay HTTP/1.1\r\nHost: pay.test\r\nAuthorization: Basic @\r\nCookie: @\r\nAccept: */*\r\n\r\n',
      'https://files.test/a.pdf?X-Amz-Credential=@&X-Amz-Signature=@&X-Amz-Expires=60',
      'https://shop.test/login?next=%2Fback%3Faccess_token%3D@%26page%3D2',
      "{ user: 'ann', password: '@', port: 1 }",
      '{"pin":@,"user":"ann"}',
      'user=ann token=@ took=3ms',
      'login failed (password: @) for ann',
    ];
    for (const text of cases) assert.equal(scrubbed(text.replaceAll('@', 'hush1')), text.replaceAll('@', '[REDACTED]'));
  });

  it('is hidden when it is only letters, or only digits', () => {
    for (const text of ['password: hush', 'with password: hush again', "token 'hush'", '--token hush', 'Bearer hush'])
      assert.doesNotMatch(scrubbed(text), /hush/);
    for (const text of ['pin: 4242', 'PIN 4242', 'card number: 4242 4242 4242 4242', 'card[number]=4242424242424242'])
      assert.doesNotMatch(scrubbed(text), /4242/);
  });

  it('is hidden in bytes, and in a key', () => {
    assert.equal(leakOf('hush1hush1', jsonOf(Buffer.from('user=ann&password=hush1hush1'))), undefined);
    assert.equal(jsonOf({ 'redis://:hush1@cache': 1 }), '{"redis://:[REDACTED]@cache":1}');
  });

  it('is not seen in ordinary text', () => {
    assert.deepEqual(
      ORDINARY.map((text) => capture(text)),
      ORDINARY,
    );
  });

  it('is not seen in a stack, whatever its functions and files are called', () => {
    const frames = (name: string) =>
      [
        `${name} (/app/${name}.ts:1:2)`,
        `async Auth.${name} [as v2] (file:///app2/${name}/a.js:1:2)`,
        `C:\\app\\${name}:10:20`,
      ]
        .map((frame) => `\n    at ${frame}`)
        .join('');
    fc.assert(
      fc.property(NAMES, (name) => assert.equal(capture(frames(name)), frames(name))),
      { seed: 12 },
    );
  });

  it('is not seen in a long word after "bearer auth"', () => {
    assert.match(scrubbed(`bearer auth${'a'.repeat(100_000)}1`), /^bearer \[REDACTED\]/);
  });

  it('never takes the fast path, and is never missed for want of its trigger', () => {
    const names = new SecretNames([]);
    const examples = [...NAMELESS, ...ORDINARY, ...Object.values(SYNTAXES).map((write) => write('password', '§'))];
    const pieces = examples.flatMap((text) => text.replaceAll('§', 'hush1hush2hush3hush4hush5').split(/(?<=\W)/));
    const whole = fc.constantFrom(...examples).map((text) => text.replaceAll('§', 'hush1hush2hush3hush4hush5'));
    const texts = fc.oneof(
      whole,
      fc.array(fc.constantFrom(...pieces), { maxLength: 6 }).map((parts) => parts.join('')),
    );
    const property = fc.property(texts, (text) => {
      const found = SECRET_FORMS.filter(({ find }) => find(text, names).length);
      assert.deepEqual(
        found.filter(({ trigger }) => !trigger.test(text)),
        [],
      );
      assert.ok(!found.length || !copyIfClear(text, new Uint8Array(text.length), 0));
    });
    fc.assert(property, { seed: 11, numRuns: 5000 });
  });
});
