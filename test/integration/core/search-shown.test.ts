import assert from 'node:assert/strict';
import fc from 'fast-check';
import { prefilterFor } from '../../../extension/core/features/search/prefilter.js';
import { parseQuery, type ValueTerm } from '../../../extension/core/features/search/query.js';
import { Search } from '../../../extension/core/features/search/search.js';
import { toMermaid } from '../../../extension/core/present/mermaid.js';
import { childrenOf, hasChildren, plainText } from '../../../observer/src/protocol/display.js';
import { encode } from '../../../observer/src/values/encoder.js';
import { policyFor } from '../../../observer/src/values/policy.js';
import { consoleOn, PROCESS } from '../../support/console.js';
import { CLI, savedFile, tempFolder } from '../../support/files.js';
import { run } from '../../support/processes.js';
import { eventsOf, feed, many } from '../../support/synthetic.js';

const encoded = (value: unknown) => JSON.parse(encode(value, policyFor({})));
const errorOf = (message: string, name = 'Error') => ({ $error: true, name, message });

/** Executions as their events, among enough others for the prefilter to be used. */
async function consoleWith(executions: Record<string, object[]>, isOnDisk = true) {
  const view = consoleOn(tempFolder(), { history: isOnDisk ? {} : undefined });
  await view.live.loaded;
  feed(
    view.live,
    many(51, () => ({ flow: 'filler', ts: 1000 }), 'z'),
  );
  const source = view.live.intake.open({ ...PROCESS, instance: 'app' });
  const events = Object.entries(executions).flatMap(([id, list]) => list.map((event, t) => ({ t, ...event, id })));
  view.live.intake.receive(source, events.map((event, at) => JSON.stringify({ seq: at + 1, ...event })).join('\n'));
  while (view.traces.history?.save());
  const search = (query: string, among?) => new Search(view.traces, query).run({ among });
  const ids = async (query: string, among?) => (await search(query, among)).hits.map(({ brief }) => brief.id).sort();
  return { ...view, search, ids };
}

const started = (more: object = {}) => ({ type: 'flow.start', flow: 'order', ts: Date.now(), value: {}, ...more });
const inOneStep = (...events: object[]) => [
  started(),
  { type: 'step.start', step: 'a' },
  ...events,
  { type: 'step.end', step: 'a' },
  { type: 'flow.end', status: 'completed' },
];
const logged = (...value: unknown[]) => ({ type: 'log', level: 'log', call: 0, value });

describe('what is shown is found', () => {
  const PIECES = [
    ...[
      'pay',
      'Card',
      'u42',
      'ID-1042',
      '-',
      ' ',
      ': ',
      '"',
      '\\',
      '\n',
      '%s',
      '%d',
      '%%',
      '%j',
      '\x1b[31m',
      '\x1b[0m',
      '/',
      '7',
    ],
    ...['é', 'e\u0301', 'İ', 'ı', 'ΟΔΟΣ', 'ß', 'Ёж', '한', 'が', '😀', '\u212a'],
  ];
  const text = fc.array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 6 }).map((parts) => parts.join(''));
  const leaf = fc.oneof(
    { arbitrary: text, weight: 4 },
    fc.integer(),
    fc.bigInt({ min: -99n, max: 99999n }),
    fc.date(),
    fc.constantFrom(true, null, undefined, NaN, Math.max, /a+/g, Buffer.from('hi'), new WeakMap(), { password: 'x' }),
  );
  const value = fc
    .oneof(
      leaf,
      fc.array(leaf, { maxLength: 2 }),
      fc.record({ note: leaf }),
      fc.tuple(text, leaf).map((pair) => new Map([pair])),
    )
    .map(encoded);
  const error = fc.oneof(
    fc.tuple(text, fc.constantFrom('Error', 'GatewayError')).map((parts) => errorOf(...parts)),
    fc.record({ $error: fc.constant(true), name: fc.constant('Wrapped'), cause: text.map((cause) => errorOf(cause)) }),
    text.map((message) => ({ ...errorOf('bad', 'ZodError'), issues: [{ path: ['items', 0, 'qty'], message }] })),
    text,
  );
  const execution = fc
    .record({
      values: fc.array(value, { minLength: 5, maxLength: 5 }),
      errors: fc.array(error, { minLength: 3, maxLength: 3 }),
      format: text,
      parts: fc.array(value, { maxLength: 3 }),
    })
    .map(
      ({ values: [input, changed, result, state, event], errors: [retried, uncaught, condition], format, parts }) => [
        started({ value: { input }, plan: ['a', 'b'].map((name) => ({ name, kind: 'step' })) }),
        { type: 'step.start', step: 'a' },
        logged(format, ...parts),
        { type: 'step.error', step: 'a', error: retried },
        { type: 'step.start', step: 'a' },
        { type: 'step.uncaught', call: 1, error: uncaught },
        { type: 'step.event', call: 1, channel: 'c', value: event },
        { type: 'flow.input', by: 'handler', value: { changed } },
        { type: 'state', by: 'handler', set: { state } },
        { type: 'step.end', step: 'a', value: result },
        { type: 'flow.end', status: 'failed', condition: 1, error: condition },
      ],
    );

  const leaves = (shown): string[] => {
    if (shown === undefined) return [];
    if (hasChildren(shown)) return childrenOf(shown).flatMap((child) => leaves(child.value));
    return /^(\[\]|\{\})$/.test(plainText(shown)) ? [] : [plainText(shown)];
  };
  const errorTexts = (report): string[] =>
    report
      ? [
          [report.name, report.message].filter(Boolean).join(': '),
          ...report.issues.map(({ field, message }) => `${field} ${message}`),
          ...report.causes.flatMap(errorTexts),
        ]
      : [];
  const textsOf = ({ input, result, state, extras, error: report, logs }): string[] => [
    ...[input, result, state?.full, ...extras.map((extra) => extra.value)].flatMap(leaves),
    ...errorTexts(report),
    ...logs.map((line) => line.text),
  ];

  for (const isOnDisk of [false, true]) {
    it(`by any text of the inspector's, as a plain scan finds it, ${isOnDisk ? 'on disk' : 'in memory'}`, async () => {
      const made = fc.sample(execution, { seed: isOnDisk ? 11 : 12, numRuns: 8 });
      const { ids, inspect } = await consoleWith(Object.fromEntries(made.map((each, n) => [`e${n}`, each])), isOnDisk);
      const isMade = ({ flow }) => flow === 'order';
      const shownBy = new Map<string, string[]>();
      for (const n of made.keys()) {
        const rows = [{}, { step: 0, attempt: 0 }, { step: 0, attempt: 1 }, { step: 1 }];
        for (const shown of rows.flatMap((row) => textsOf(inspect({ execution: `e${n}`, ...row })))) {
          assert.ok(!shown.includes('\x1b'), shown);
          // A mark is found only whole.
          const words = shown.startsWith('[') ? [] : shown.split(' ').slice(0, 2);
          for (const asked of [shown, ...words].filter(Boolean))
            shownBy.set(asked, [...(shownBy.get(asked) ?? []), `e${n}`]);
        }
      }
      assert.ok(shownBy.size > 70);
      for (const [shown, wanted] of shownBy) {
        const query = JSON.stringify(shown);
        const fast = (await ids(query)).filter((id) => id.startsWith('e'));
        for (const id of wanted) assert.ok(fast.includes(id), `${query} does not find ${id}`);
        // So few executions are each read in full.
        assert.deepEqual(fast, await ids(query, isMade), query);
      }
    });
  }

  it('in log lines, errors and other scripts', async () => {
    const { ids, inspect } = await consoleWith({
      log: inOneStep(logged('\x1b[32mcharged\x1b[39m', 'card'), logged('paid %d cents for item-%i', 250, 7.5)),
      error: eventsOf('error', { error: ['Error', '\x1b[31mDuplicate value in \x1b[1memail\x1b[22m'] }),
      words: eventsOf('words', { flow: 'Ödeme', input: ['İSTANBUL', 'ΟΔΟΣΑ', 'Cafe\u0301', 'Łódź', 'がき'] }),
      broke: [
        started(),
        { type: 'step.start', step: 'break_0' },
        { type: 'step.end', step: 'break_0', value: { __breakConditionMet: false } },
      ],
    });
    for (const [wanted, queries] of Object.entries({
      log: ['"charged card"', '"paid 250 cents"', 'item-7'],
      error: ['"value in email"', '"error: duplicate"', 'error.message="Duplicate value in email"'],
      words: ['istanbul', 'οδός', 'café', 'CAFE', 'lodz', 'input~LODZ', 'flow:odeme', 'が'],
      '': ['false', '31m', 'かき'],
    }))
      for (const query of queries) assert.equal((await ids(query)).join(), wanted, query);
    assert.equal(inspect({ execution: 'error' }).error.message, 'Duplicate value in email');
  });

  it('and the prefilter still passes over what cannot match', () => {
    const lines = inOneStep(logged('\x1b[32mJosé\x1b[0m paid %d', 5), { type: 'state', set: { id: 'u7', total: 3 } });
    const bytes = Buffer.from(lines.map((line) => JSON.stringify(line)).join('\n'));
    const passes = (query: string) => prefilterFor(parseQuery(query)[0][0] as ValueTerm)(bytes).length > 0;
    assert.deepEqual(['u77', '"jose paid 6"', 'state.id=u77', 'state.total>3'].filter(passes), []);
    assert.ok(passes('"jose paid 5"'));
  });
});

describe('queries', () => {
  const orders = () =>
    consoleWith({
      a: eventsOf('a', { callerId: 'order-1', input: encoded({ items: [1, 2, 3], id: 5n }) }),
      b: eventsOf('b', { input: { items: [1], box: { length: 9 } }, error: ['Error', 'card declined'] }),
      c: eventsOf('c', { flow: 'search' }),
      again: [started({ flow: 'search', callerId: 'order-1', rerun: { of: 'a' } })],
      child: [started({ flow: 'search', callerId: 'order-1', parent: { id: 'again', call: 0 } })],
    });

  it('understands OR, negation, lengths, bigints and a part of an error', async () => {
    const { ids } = await orders();
    for (const [query, wanted] of Object.entries({
      'id:a OR id:c': 'a,c',
      'status:completed flow:order OR flow:search': 'a,c',
      'declined OR input.id=5n OR id:c': 'a,b,c',
      'flow:order -declined OR id:c': 'a',
      'flow:order !status:failed': 'a',
      'error:declined': 'b',
      'error=declined': '',
      'input.items.length>2': 'a',
      'input.items.length=1': 'b',
      'input.box.length=9': 'b',
      '5n': 'a',
      'input.id>4n': 'a',
      'id:order-1': 'a',
      'order-1': 'a',
      'id:order-1 is:rerun': 'again',
      'id:again': 'again',
    }))
      assert.equal((await ids(query)).join(), wanted, query);
  });

  it('explains what it takes for text, and a name that nothing has', async () => {
    const { search } = await orders();
    for (const [query, hint] of Object.entries({
      'a or b': /write OR in capitals/,
      'a || b': /write OR in capitals/,
      'a && b': /every term must hold/,
      'state.total=>5': /comparisons are/,
      'state.total===5': /with the text "=5"/,
      '.length': /state\.items\.length>2/,
      '(a OR b)': /Parentheses do not group/,
      'flow:srhc': /No execution has a flow named srhc\. The names are filler, order, search\./,
      'flow:serach': /Did you mean search\?/,
      'error.message=declined': /use ~/,
      '"or" flow:order': /^$/,
    }))
      assert.match((await search(query)).hints.join(), hint, query);
  });
});

describe('prose-console search', () => {
  const ts = Date.UTC(2026, 0, 31, 2);
  const lines = [
    { type: 'header', format: 'prose-trace', version: 1 },
    ...eventsOf('refused', { ts, error: ['ValidationError', 'bad \u009b31m \u202eid'] }),
    { id: 'cut', t: 0, ...started({ ts: ts + 1, rerun: { of: 'refused' } }) },
  ];
  const search = (env: Record<string, string>, ...args: string[]) => {
    const file = savedFile('t.jsonl', lines.map((line) => JSON.stringify(line)).join('\n'));
    return run(['node', CLI, 'search', ...args, file], tempFolder(), { PROSE_CONSOLE_DIR: tempFolder(), ...env });
  };

  it('prints dates in the zone that since: reads, and says how each execution ended', async () => {
    const { stdout } = await search({ TZ: 'America/St_Johns' }, 'since:2026-01-30 -since:2026-01-31');
    assert.deepEqual(stdout.replace(/ +/g, ' ').split('\n').slice(0, 2), [
      '2026-01-30T22:30:00.001-03:30 interrupted order rerun cut',
      '2026-01-30T22:30:00.000-03:30 rejected 1 ms order refused refused',
    ]);
  });

  it('escapes in JSON what could drive a terminal', async () => {
    const { stdout } = await search({}, 'status:rejected', '--json');
    assert.ok(stdout.includes('bad \\u009b31m \\u202eid'), stdout);
    assert.match(JSON.parse(stdout)[0].failure, /bad \u009b31m \u202eid$/);
  });
});

describe('Mermaid', () => {
  it('does not take a name for a direction', () => {
    const node = {
      name: 'direction LR',
      kind: 'step',
      facts: [],
      branches: [],
      group: { id: 1, label: 'direction TB' },
    };
    const diagram = toMermaid('f', [node as never]);
    assert.match(diagram, /subgraph g0 \["direction#32;TB"\]\n {2}s0\["direction#32;LR"\]/);
  });
});
