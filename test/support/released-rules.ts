// What the console of release 02da230 demands of an event. It drops a whole execution over a word that it does not know,
// so these lists must never grow. It ignores event types and fields that it does not know.
import assert from 'node:assert/strict';

const TAGS =
  'undefined number bigint date regexp url symbol function readable bytes text redacted circular getter opaque truncated map set';
const WORDS = {
  status: 'completed failed exited cancelled',
  by: 'handler result between',
  unpublished: 'no-event-type no-publisher',
  kind: 'step validate transaction event break parallel',
};
const TYPES = {
  string: 'id type flow step callerId runId runtime name channel level',
  number: 't ts call branch attempt maxAttempts start depth',
  boolean: 'resumed stateOff fromStore uncertain merged',
};
const REQUIRED = {
  'flow.start': 'flow ts',
  'flow.end': 'status',
  state: 'by set',
  'step.start': 'step',
  'step.skip': 'step',
  'step.end': 'step',
  'step.error': 'step',
  'step.retry': 'step attempt maxAttempts',
  'step.late': 'call',
  'step.event': 'call channel',
  'step.notRun': 'call',
  'branch.start': 'call',
  'branch.end': 'call',
  span: 'call name start',
  log: 'call level',
};

const isOneOf = (word: unknown, words: string) => words.split(' ').includes(word as string);

function assertValue(value) {
  if (typeof value !== 'object' || value === null) return;
  assert.ok(!Object.hasOwn(value, '__proto__'));
  if (!('$' in value)) return Object.values(value).forEach(assertValue);
  assert.ok(isOneOf(value.$, TAGS), `the tag ${value.$} is new`);
  assert.deepEqual(
    [typeof (value.text ?? ''), typeof (value.class ?? ''), typeof (value.more ?? 0)],
    ['string', 'string', 'number'],
  );
  if (value.$ === 'map' || value.$ === 'set') value.items.forEach(assertValue);
}

export function assertReleasedConsoleReads(event) {
  for (const field of `id t ${REQUIRED[event.type] ?? 'type'}`.split(' '))
    assert.ok(field in event, `${event.type} lacks ${field}`);
  for (const [field, content] of [event, ...(event.plan ?? [])].flatMap(Object.entries)) {
    if (field in WORDS) assert.ok(isOneOf(content, WORDS[field]), `the ${field} ${content} is new`);
    if (isOneOf(field, 'value error set')) assertValue(content);
    for (const [type, fields] of Object.entries(TYPES))
      if (isOneOf(field, fields)) assert.equal(typeof content, type, field);
  }
}
