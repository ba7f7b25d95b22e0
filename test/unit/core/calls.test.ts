import assert from 'node:assert/strict';
import { shapeOf } from '../../../extension/core/model/calls.js';
import { foldEvents } from '../../../extension/core/model/fold.js';
import { warningsOf } from '../../../extension/core/model/warnings.js';
import { bindingsOf } from '../../../observer/src/calls/sql/parameters.js';

const post = (more = {}, path = '/charges', method = 'POST') => ({
  name: `${method} https://pay.test${path}`,
  request: { method, url: `https://pay.test${path}`, headers: {}, body: { cents: 5 }, ...more },
});
const answered = (status: number, call = post()) => ({ ...call, end: { value: { status } } });
const query = (name: string, protocol = 'sql') => ({ name, protocol, end: {} });

const uuid = (n: number) => `0000000${n}-0000-4000-8000-000000000000`;

/** One step, with the calls of each of its attempts. */
function kindsOf(...attempts: object[][]) {
  const events = attempts.flatMap((calls, call) => [
    { type: 'step.start', step: 's' },
    ...calls.flatMap(({ name, request, protocol = 'http', end, pause }, number) => [
      { type: 'call.start', pause, call, number, protocol, driver: 'test', name, value: request },
      ...(end ? [{ type: 'call.end', call, number, ...end }] : []),
    ]),
    { type: call < attempts.length - 1 ? 'step.error' : 'step.end', step: 's' },
  ]);
  let t = 0;
  const timed = (event) => ({ ...event, id: 'a-1', t: (t += 1 + 1000 * (event.pause ?? 0)) });
  const all = [{ type: 'flow.start', flow: 'f', ts: 0 }, ...events].map(timed);
  return warningsOf(foldEvents(all)).map(({ kind }) => kind);
}

describe('a request that a retry repeats', () => {
  const withKey = (key: string) => post({ headers: { 'idempotency-key': key } });
  const refused = {
    ...post(),
    end: { error: { $error: true, message: 'fetch failed', cause: { $error: true, code: 'ECONNREFUSED' } } },
  };

  const unsafe = {
    'it got no answer': [post(), post()],
    'it succeeded': [answered(201), post()],
    'a gateway timed out': [answered(504), post()],
    'each has a key of its own': [withKey('a'), withKey('b')],
    'only a time and an id that it made differ': [1, 2].map((n) =>
      post({ body: { at: `2026-01-01T00:00:0${n}.000Z`, order: { reference: uuid(n) } } }),
    ),
    'only the boundary of its form differs': [1, 2].map((n) => post({ body: `--b${n}\r\n\r\n5\r\n--b${n}--` })),
    'only its time differs': [post({ body: { cents: 5, sentAt: 1 } }), post({ body: { cents: 5, sentAt: 2 } })],
  };
  for (const [why, [first, second]] of Object.entries(unsafe))
    it(`is a warning if ${why}`, () => assert.deepEqual(kindsOf([first], [second]), ['unsafe-retry']));

  const twice = (call: object) => [call, call];
  const safe = {
    'both have one key': twice(withKey('a')),
    'the key is in the body': twice(post({ body: { idempotency_key: 'a' } })),
    'it was refused': [answered(429), post()],
    'the server was down': [answered(503), post()],
    'it never connected': [refused, post()],
    'it is a GET': twice(post({}, '/charges', 'GET')),
    'it is a PUT': twice(post({}, '/charges', 'PUT')),
    'it is a search': twice(post({}, '/products/_search')),
    'it is a GraphQL query': twice(post({ body: { query: 'query { me }' } }, '/graphql')),
    'it asks a model': twice(post({ body: { model: 'm', messages: [] } }, '/v1/messages')),
    'it reads from DynamoDB': twice(post({ headers: { 'x-amz-target': 'DynamoDB_20120810.GetItem' } }, '/')),
    'it reads by JSON-RPC': twice(post({ body: { jsonrpc: '2.0', method: 'eth_blockNumber' } }, '/')),
    'it sends something else': [post(), post({ body: { cents: 6 } })],
    'its body was not recorded': twice(post({ body: undefined, leftOut: 'switched off' })),
  };
  for (const [why, [first, second]] of Object.entries(safe))
    it(`is none if ${why}`, () => assert.deepEqual(kindsOf([first], [second]), []));

  it('is none for another id that a query gave', () => {
    const due = { ...query('select id'), end: { value: { rows: [{ id: uuid(1) }, { id: uuid(2) }] } } };
    assert.deepEqual(kindsOf([due, post({ body: { id: uuid(1) } })], [due, post({ body: { id: uuid(2) } })]), []);
  });

  it("is a warning within one attempt only after a failure, as a client's own retry is", () => {
    assert.deepEqual(kindsOf([answered(502), answered(201)]), ['unsafe-retry']);
    assert.deepEqual(kindsOf([answered(201), answered(201), answered(500, post({}, '/other'))]), []);
  });
});

describe('the same call many times', () => {
  const times = (count: number, call: (n: number) => object) => Array.from({ length: count }, (_, n) => call(n));

  it('is a warning from ten in one attempt, whatever their values', () => {
    assert.deepEqual(kindsOf(times(10, (n) => query(`select * from t where id = ${n}`))), ['repeated-call']);
    assert.deepEqual(kindsOf(times(10, (n) => post({}, `/v1/users/u${n}`, 'GET'))), ['repeated-call']);
    assert.deepEqual(kindsOf(times(10, (n) => post({}, `/v1/users/${'abcdefghij'[n]}`, 'GET'))), ['repeated-call']);
    assert.deepEqual(kindsOf(times(10, (n) => query(`GET user:${n}`, 'redis'))), ['repeated-call']);
  });

  it('is none for pages, batches or polls', () => {
    const page = (n: number) => post({ url: `https://pay.test/orders?page=${n}` }, '/orders', 'GET');
    assert.deepEqual(kindsOf(times(12, page)), []);
    for (const sql of ['select * from t where id > $1 order by id limit 100', 'insert into t values ($1), ($2)'])
      assert.deepEqual(kindsOf(times(12, () => query(sql))), [], sql);
    assert.deepEqual(kindsOf(times(12, () => ({ ...query('select status from jobs'), pause: 20 }))), []);
  });

  it('is none for a few, for retries, for savepoints or for a pipeline', () => {
    assert.deepEqual(kindsOf(times(9, () => query('select 1'))), []);
    assert.deepEqual(kindsOf(...times(12, () => [query('select 1')])), []);
    assert.deepEqual(kindsOf(times(20, () => query('savepoint a'))), []);
    assert.deepEqual(kindsOf(times(20, (n) => ({ name: `GET user:${n}`, protocol: 'redis' }))), []);
  });

  it('goes by a shape that keeps names and drops values', () => {
    const shapes = [
      [
        'sql',
        "select a1 from t2 where b = 'x''y' and c in ($1, $2) limit 10",
        'select a1 from t2 where b = ? and c in (…) limit ?',
      ],
      ['http', 'GET http://10.0.0.1:80/v2/users/42/orders', 'GET http://10.0.0.1:80/v2/users/:id/orders'],
      ['redis', 'HGET user:42:cart', 'HGET user:*:cart'],
    ];
    for (const [protocol, name, shape] of shapes) assert.equal(shapeOf({ protocol, name }), shape);
  });
});

describe('an imported span', () => {
  it('is a call if it is of a query or a request, and keeps what it was', () => {
    const span = (name: string, value: object) => ({ type: 'span', call: 0, start: 0, name, value });
    const events = [
      { type: 'flow.start', flow: 'f', ts: 0, isImported: true },
      { type: 'step.start', step: 's' },
      span('pg.query', { 'db.system': 'postgresql', 'db.statement': 'select\n  1' }),
      span('POST', {
        'http.request.method': 'POST',
        'url.full': 'https://pay.test/c?x=1',
        'http.response.status_code': 422,
      }),
      span('render', { template: 'a' }),
    ];
    const { calls } = foldEvents(events.map((event) => ({ ...event, id: 'a', t: 1 }))).attempts[0];
    assert.deepEqual(
      calls.map(({ protocol, name, span: was, value }) => [protocol, name, was.name, value.status]),
      [
        ['sql', 'select 1', 'pg.query', undefined],
        ['http', 'POST https://pay.test/c', 'POST', 422],
        [undefined, 'render', 'render', undefined],
      ],
    );
  });
});

describe("a statement's parameters", () => {
  const boundToPassword = {
    'select * from u where name = $1 and password = $2': [1],
    'select * from u where $1 = "u"."password" or id = $2 limit $3': [0],
    'select * from u where lower(password) like ? and id in (?, ?)': [0],
    'update u set password = crypt($1, salt), name = $2 where id = $3': [0],
    'insert into u (id, password, name) values (default, $1, $2), (default, $3, $4) returning password': [0, 2],
    'insert into u (name) values ($1) on conflict (name) do update set password = $2': [1],
    'insert into u (name, password) select $1, $2': [1],
    "select '?', password from u where id = ? -- password = ?": [],
    'insert into u (name, password) select * from unnest($1::text[], $2::text[])': [1],
    "update u set meta = jsonb_set(meta, '{login,password}', $1) where id = $2": [0],
    "select id from u where meta->>'password' = $1": [0],
    'update u set `password` = :p, name = :n': ['p'],
  };
  for (const [sql, expected] of Object.entries(boundToPassword))
    it(`are named by their columns in ${sql}`, () => {
      const keys = [...bindingsOf(sql).columns].filter(([, names]) => names.includes('password')).map(([key]) => key);
      assert.deepEqual(keys, expected);
    });
});
