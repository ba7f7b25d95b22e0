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

const listed = (table: Record<string, string>) =>
  new Map(Object.entries(table).map(([key, words]) => [key, words.split(' ')]));
const [tags, wordsByField, requiredByType] = [TAGS.split(' '), listed(WORDS), listed(REQUIRED)];
const typeByField = new Map([...listed(TYPES)].flatMap(([type, fields]) => fields.map((field) => [field, type])));

function assertValue(value) {
  if (typeof value !== 'object' || value === null) return;
  assert.ok(!Object.hasOwn(value, '__proto__'));
  if (!('$' in value)) return Object.values(value).forEach(assertValue);
  if (!tags.includes(value.$)) assert.fail(`the tag ${value.$} is new`);
  assert.equal(
    [value.text ?? '', value.class ?? '', value.more ?? 0].map((field) => typeof field).join(),
    'string,string,number',
  );
  if (value.$ === 'map' || value.$ === 'set') value.items.forEach(assertValue);
}

function assertFields(object) {
  for (const [field, content] of Object.entries(object)) {
    if (wordsByField.get(field)?.includes(content as string) === false) assert.fail(`the ${field} ${content} is new`);
    if (field === 'value' || field === 'error' || field === 'set') assertValue(content);
    if (typeByField.has(field)) assert.equal(typeof content, typeByField.get(field), field);
  }
}

export function assertReleasedConsoleReads(event) {
  for (const field of ['id', 't', 'type', ...(requiredByType.get(event.type) ?? [])])
    if (!(field in event)) assert.fail(`${event.type} lacks ${field}`);
  assertFields(event);
  event.plan?.forEach(assertFields);
}
