import assert from 'node:assert/strict';
import fc from 'fast-check';
import { complete } from '../../../extension/core/features/search/completion.js';
import { parseQuery, QueryError } from '../../../extension/core/features/search/query.js';
import { Search } from '../../../extension/core/features/search/search.js';
import { StandingSearch } from '../../../extension/core/features/search/standing-search.js';
import { childrenOf, joinPath } from '../../../observer/src/protocol/display.js';
import { encode } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { queryForValue } from '../../../webview/search/value-query.js';
import { consoleOn } from '../../support/console.js';
import { tempFolder } from '../../support/files.js';
import { until } from '../../support/processes.js';
import { feed, many } from '../../support/synthetic.js';

/** With enough other executions on disk for values to be found by scanning files. */
async function searchable(executions, isOnDisk: boolean) {
  const view = consoleOn(tempFolder(), { history: isOnDisk ? {} : undefined });
  await view.live.loaded;
  feed(view.live, { ...many(60, () => ({ flow: 'filler', ts: 1000 }), 'z'), ...executions });
  while (view.traces.history?.save());
  const hits = async (query: string) => (await new Search(view.traces, query).run()).hits;
  return {
    ...view,
    hits,
    ids: async (query: string) =>
      (await hits(query))
        .map(({ brief }) => brief.id)
        .sort()
        .join(' '),
  };
}

const ORDERS = {
  a: { input: { userId: 'u42', tags: ['Gift Wrap'] }, steps: { load: { total: 150 }, pay: { ok: true } }, ms: 300 },
  b: {
    input: { userId: 'u421', 'odd key': 'Straße' },
    steps: { load: { total: 99.5 }, pay: {} },
    error: ['GatewayError', 'card declined'],
  },
  c: {
    flow: 'refund',
    input: { userId: 42 },
    steps: { check: {} },
    error: ['ValidationError', 'bad id'],
    ts: Date.now() - 3600_000,
  },
};

describe('search', () => {
  for (const isOnDisk of [false, true]) {
    it(`finds by field, text and path, ${isOnDisk ? 'on disk' : 'in memory'}`, async () => {
      const { ids, hits, live } = await searchable(ORDERS, isOnDisk);
      feed(live, { t: { flow: 'refund' } }, { instance: 'other', name: 'worker', testRunner: 'vitest' });
      const expected = {
        'flow:order': 'a b',
        'flow:re*': 'c t',
        'step:pay': 'a b',
        'status:failed': 'b c',
        'status:rejected': 'c',
        'status:failed -status:rejected': 'b',
        'process:worker': 't',
        'is:test': 't',
        'duration>200ms': 'a',
        'duration>=0.3s': 'a',
        'retries>0': '',
        'since:10m': 'a b t',
        'id:A': 'a',
        'input.userId=u42': 'a',
        'input.userId=42': 'c',
        'input.userId="42"': '',
        'input.userId~U42': 'a b',
        'input["odd key"]=Straße': 'b',
        'input.tags[*]="Gift Wrap"': 'a',
        'state.total>100': 'a',
        'state.total<100': 'b',
        'state.total=1.5e2': 'a',
        'result.ok=true': 'a',
        'error.name=GatewayError': 'b',
        declined: 'b',
        '"gift wrap"': 'a',
        STRASSE: 'b',
        STRAßE: 'b',
        'u42 -u421': 'a',
        'flow:order -state.total>100': 'b',
        userId: '',
      };
      for (const [query, wanted] of Object.entries(expected)) assert.equal(await ids(query), wanted, query);
      assert.deepEqual(
        (await hits('state.total>100 gift'))[0].matches.map(({ where, text, row }) => [where, text, row.step]),
        [
          ['load › state.total', '150', 0],
          ['input.tags[0]', 'Gift Wrap', undefined],
        ],
      );
    });
  }

  it('finds any value that the inspector offers to find', async () => {
    const samples = fc.sample(
      fc.anything({
        withBigInt: true,
        withDate: true,
        withMap: true,
        withSet: true,
        stringUnit: 'grapheme',
        maxDepth: 2,
        maxKeys: 3,
      }),
      { seed: 5, numRuns: 150 },
    );
    const inputs = [...samples, 'long '.repeat(100), '"\\\n'].map((v) => JSON.parse(encode({ v }, policyFor({}))));
    const { hits } = await searchable(
      many(inputs.length, (n) => ({ input: inputs[n] })),
      true,
    );
    const everyValue = (path: string, value) => [
      [path, value],
      ...childrenOf(value).flatMap((child) => everyValue(joinPath(path, child.step), child.value)),
    ];
    let asked = 0;
    for (const [n, input] of inputs.entries()) {
      for (const query of new Set<string>(
        everyValue('input', input)
          .map(([path, value]) => queryForValue(path, value))
          .filter(Boolean),
      )) {
        assert.ok(
          (await hits(query)).some(({ brief }) => brief.id === `e${n}`),
          query,
        );
        asked++;
      }
    }
    assert.ok(asked > 200);
  });

  it('points at a mistake, and says what to write', () => {
    for (const [query, marked, message] of [
      ['x stauts:failed', 'stauts', /Did you mean status/],
      ['status:fialed', 'fialed', /Did you mean failed/],
      ['duration>fast', 'fast', /such as 200ms/],
      ['duration > 5', '>', /without spaces/],
      ['a "open', '"open', /never closed/],
      ['userId=4', 'userId', /input\.userId/],
      ['flow:', 'flow:', /needs a value/],
      ['a OR', 'OR', /a term on each side/],
      ['OR a', 'OR', /a term on each side/],
      ['a AND b', 'AND', /no AND/],
      ['duration=>5', '=>5', /comparisons are/],
      ['a === b', '===', /without spaces/],
    ] as const)
      assert.throws(
        () => parseQuery(query),
        (error: QueryError) => query.slice(error.start, error.end) === marked && message.test(error.message),
        query,
      );
  });

  it('refuses a day that its month does not have', () => {
    assert.throws(() => parseQuery('since:2026-02-31'), QueryError);
  });

  it('reads any text as a query or a mistake', () => {
    const piece = fc.constantFrom(
      'input',
      'state',
      'flow',
      'since',
      '.',
      '[',
      ']',
      '*',
      '"',
      "'",
      '\\',
      ':',
      '=',
      '>',
      '-',
      ' ',
      '1',
      'é',
      '.get(',
      ')',
    );
    fc.assert(
      fc.property(fc.array(piece), (pieces) => {
        try {
          return Array.isArray(parseQuery(pieces.join('')));
        } catch (error) {
          return error instanceof QueryError && error.end > error.start;
        }
      }),
      { seed: 3, numRuns: 3000 },
    );
  });

  it('completes fields, names, paths and values', async () => {
    const { traces } = await searchable(ORDERS, false);
    const texts = (typed: string) => complete(traces, typed).map(({ start, text }) => typed.slice(0, start) + text);
    assert.deepEqual(['x -st', 'flow:r', 'step:p', 'state.t', 'input.userId=u'].map(texts), [
      ['x -step:', 'x -status:', 'x -state.'],
      ['flow:refund '],
      ['step:pay '],
      ['state.total'],
      ['input.userId=u421 '],
    ]);
  });

  it('gives its first results before it ends, and stops when it is cancelled', async () => {
    const { traces } = await searchable(
      many(5000, () => ({ input: 'needle' })),
      true,
    );
    const stop = new AbortController();
    const { hits } = await new Search(traces, 'needle').run({
      signal: stop.signal,
      onProgress: (found) => found.length && stop.abort(),
    });
    assert.ok(hits.length > 0 && hits.length < 5000);
    assert.equal(hits[0].brief.id, 'e4999');
  });

  it('keeps a filter true as executions arrive', async () => {
    const { traces, live, summaries } = await searchable(ORDERS, true);
    const filter = new StandingSearch(traces, 'state.total>100', () => {});
    const shown = () =>
      summaries()
        .filter((summary) => filter.matches(summary))
        .map(({ id }) => id)
        .join();
    await filter.ready;
    assert.equal(shown(), 'a');
    feed(live, { d: { steps: { load: { total: 101 } } }, f: { steps: { load: { total: 1 } } } });
    await until(() => shown() === 'a,d');
    filter.dispose();
  });
});
