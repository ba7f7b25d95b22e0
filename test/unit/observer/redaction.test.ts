import assert from 'node:assert/strict';
import { createFlow, MemoryDurabilityStore, ValidationError } from '@celom/prose';
import { revisionRange } from '../../../extension/core/model/state.js';
import { changesIn } from '../../../extension/core/model/state-changes.js';
import { consoleObserver } from '../../../observer/src/index.js';
import { captureWire } from '../../support/console.js';
import { jsonOf as json } from '../../support/values.js';

const SECRET = 'hunter2hunter2';

describe('redaction', () => {
  const wire = captureWire();

  it('hides secret keys in any spelling', () => {
    const keys =
      'password api-key X-Api-Key client_secret db_password newPassword APIKEY Set-Cookie authToken userPin PIN card_cvv password2 passwordHash AWS_SECRET_ACCESS_KEY creditCardNumber SSN';
    assert.deepEqual(
      keys.split(' ').filter((key) => json({ [key]: SECRET }).includes(SECRET)),
      [],
    );
  });

  it('leaves innocent keys alone', () => {
    const keys = 'tokenCount shipping spinner spin mapping totalTokens secretary passwordChangedAt pinned lesson';
    assert.deepEqual(
      keys.split(' ').filter((key) => !json({ [key]: SECRET }).includes(SECRET)),
      [],
    );
  });

  const places: Record<string, unknown> = {
    'a Map': new Map([['Authorization', SECRET]]),
    Headers: new Headers({ cookie: SECRET }),
    URLSearchParams: new URLSearchParams({ token: SECRET }),
    'a URL': new URL(`https://me:${SECRET}@example.com`),
    'a connection string': `could not reach postgres://app:p@${SECRET}@db:5432/shop`,
    'a query string': `https://example.com/?next=/a?b&api_key=${SECRET}`,
    'a bearer token': `sent Bearer ${SECRET}`,
    'a JWT': `got eyJhbGciOiJIUzI1NiJ9.${SECRET}.c2ln`,
    'a private key': `-----BEGIN RSA PRIVATE KEY-----\n${SECRET}\n-----END RSA PRIVATE KEY-----`,
    'JSON in a string': JSON.stringify({ user: 'a', password: `a"${SECRET}` }),
    'an error, its stack and its cause': new Error(`redis://:${SECRET}@cache`, {
      cause: new Error(`Bearer ${SECRET}`),
    }),
    'a validation issue': ValidationError.single('user.password', 'Too short', SECRET),
    'an object under a secret key': { creditCard: { number: SECRET } },
    'a string at the cut': `${'x'.repeat(99_975)} https://me:${SECRET}@example.com`,
  };
  for (const [place, value] of Object.entries(places)) {
    it(`hides a secret in ${place}`, () => {
      assert.doesNotMatch(json(value), /hunter/);
      assert.match(json(value), /redacted/);
    });
  }

  it('keeps the text around a secret, and text that only speaks of one', () => {
    assert.equal(JSON.parse(json(`to postgres://app:${SECRET}@db/shop`)).text, 'to postgres://app:[REDACTED]@db/shop');
    for (const text of ['missing Bearer token.', 'http://localhost:3000/a@b', 'page=2&size=3'])
      assert.equal(JSON.parse(json(text)), text);
    assert.match(json(ValidationError.single('age', 'Too young', 7)), /"value":7/);
  });

  it('adds and exempts keys', () => {
    const options = { redactKeys: ['iban'], exemptKeys: ['next_page_token'] };
    assert.equal(
      json({ customerIBAN: 'a', nextPageToken: 'b' }, options),
      '{"customerIBAN":{"$":"redacted"},"nextPageToken":"b"}',
    );
  });

  it('shows that a secret changed, and only when it did', async () => {
    const users = [{ id: 1, password: 'a' }];
    await createFlow('secrets')
      .step('load', () => ({ users, token: 't1', url: 'pg://u:one@db' }))
      .step('rotate', () => ({ token: 't2', url: 'pg://u:two@db' }))
      .step('rotate again', () => ({ token: 't3' }))
      .step('same', () => ({ token: 't3' }))
      .step('insert', () => void users.unshift({ id: 0, password: 'z' }))
      .step('in place', () => void (users[1].password = 'b'))
      .build()
      .execute({}, {}, { observer: consoleObserver() });
    const [execution] = wire.executions();
    const paths = execution.steps.map((_, index) =>
      changesIn(execution, revisionRange(execution, index))
        .changes.map(({ path }) => path)
        .join(),
    );
    assert.deepEqual(paths.slice(1), ['token,url', 'token', '', 'users[0]', 'users[1].password']);
    assert.doesNotMatch(wire.text(), /t2|two/);
  });

  describe("by the app's own function", () => {
    const flow = createFlow('mail')
      .step('load', (ctx) => ({ user: { email: ctx.input.email, since: new Date(0) } }))
      .step('touch', (ctx) => void (ctx.state.user.copy = ctx.input.email))
      .step('send', (ctx) => Promise.reject(new Error(`bounced ${ctx.input.email}`, { cause: ctx.input.email })))
      .build();
    const execute = (redact, options = {}) => {
      const observer = consoleObserver({ redact });
      return flow
        .execute({ email: 'ann@example.com' }, {}, { observer, correlationId: 'ann@example.com', ...options })
        .catch(() => observer);
    };
    const scrub = (value) =>
      typeof value === 'string'
        ? value.replaceAll('ann@', '…@')
        : value?.constructor === Object
          ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, scrub(item)]))
          : value;

    it('governs everything that leaves, resumed state included, and keeps types', async () => {
      const durability = { store: new MemoryDurabilityStore(), runId: 'run-ann@example.com' };
      await execute(scrub, { durability });
      const observer = await execute(scrub, { durability });
      assert.doesNotMatch(wire.text() + JSON.stringify(observer.events.listRecords()), /ann@/);
      const [first, resumed] = wire.executions();
      assert.deepEqual(changesIn(resumed, [0, 9]).state.user, {
        email: '…@example.com',
        since: { $: 'date', text: '1970-01-01T00:00:00.000Z' },
        copy: '…@example.com',
      });
      assert.equal(first.incompleteFrom, undefined);
    });

    it('sends no cause of an error whose message it changed', async () => {
      await execute((event) => (event.error ? { ...event, error: { name: 'Error', message: 'hidden' } } : event));
      assert.deepEqual(wire.executions()[0].outcome.error, {
        $error: true,
        $class: 'Error',
        name: 'Error',
        message: 'hidden',
      });
    });

    it('marks later state incomplete when it drops an event', async () => {
      const observer = await execute((event) =>
        event.type === 'step.complete' && event.stepName === 'load' ? null : event,
      );
      const [execution] = wire.executions();
      assert.deepEqual(
        [execution.incompleteFrom, execution.steps[0].status, execution.status],
        [0, 'unknown', 'failed'],
      );
      assert.equal(observer.events.listRecords()[0].events.filter(({ type }) => type === 'step.complete').length, 1);
    });

    it('sends nothing when it drops everything, or throws', async () => {
      await execute(() => null);
      await execute(() => assert.fail('broken'));
      assert.deepEqual(wire.lines, []);
    });

    it('still shows an execution whose start and end it dropped', async () => {
      await execute((event) => (event.type.startsWith('flow.') ? null : event));
      const [{ flow: name, input, status }] = wire.executions();
      assert.deepEqual([name, input, status], ['mail', undefined, 'failed']);
    });
  });
});
