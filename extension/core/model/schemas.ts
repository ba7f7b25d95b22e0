// Everything that arrives from another process is checked here.
import * as v from 'valibot';
import { STEP_KINDS, type CallProtocol, type ExecutionEvent } from '../../../observer/src/protocol/events.js';
import {
  PROTOCOL_VERSION,
  SPOOL_FAULTS,
  type DiscoveryFile,
  type Hello,
  type ProcessInfo,
} from '../../../observer/src/protocol/transport.js';
import { isFields, SCALAR_TAGS, type Fields, type Value } from '../../../observer/src/protocol/values.js';

/** Above the deepest that an observer can be set to capture, counting a Map as two levels. */
const DEEPEST = 450;

/** In epoch milliseconds. */
const LATEST_TIME = 8e15;

const isOptional = (value: unknown, type: string): boolean => value === undefined || typeof value === type;

function isValue(value: unknown, depth: number = 0): boolean {
  if (typeof value !== 'object' || value === null) return true;
  if (depth > DEEPEST) return false;
  if (Array.isArray(value)) return value.every((item) => isValue(item, depth + 1));
  const fields = value as Record<string, unknown>;
  if ('$' in fields) {
    if (!isOptional(fields.text, 'string') || !isOptional(fields.class, 'string') || !isOptional(fields.more, 'number'))
      return false;
    if (fields.$ === 'map' || fields.$ === 'set')
      return Array.isArray(fields.items) && isValue(fields.items, depth + 1);
    return fields.$ === 'bigint'
      ? /^-?\d+$/.test(fields.text as string)
      : (SCALAR_TAGS as readonly unknown[]).includes(fields.$);
  }
  for (const key in fields) if (key === '__proto__' || !isValue(fields[key], depth + 1)) return false;
  return true;
}

const value = v.optional(v.custom<Value>((input) => isValue(input), 'not an encoded value'));
const text = v.optional(v.string());
const flag = v.optional(v.boolean());
const number = v.pipe(v.number(), v.finite());
const index = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const site = v.optional(v.object({ file: text, line: index, column: index }));
const labels = { callerId: text, runId: text, resumed: flag };
const scope = { call: index, branch: v.optional(index) };
const callId = { ...scope, number: index, site };
const outcome = { value, error: value };
const sighting = { by: v.picklist(['handler', 'result', 'between']), inCondition: flag };
const step = v.string();

const texts = v.optional(v.array(v.string()));
const amount = v.optional(number);
const RUN_OPTIONS = v.object({
  timeout: amount,
  stepTimeout: amount,
  throwOnError: flag,
  throwOnMissingDatabase: flag,
  throwOnMissingEventPublisher: flag,
});
/** JSON writes a limit of `Infinity` as `null`. */
const limit = v.fallback(amount, undefined);
const CAPTURE = v.object({
  redactKeys: texts,
  exemptKeys: texts,
  readClasses: texts,
  limits: v.optional(v.object({ maxDepth: limit, maxStringLength: limit, maxItems: limit, maxValueSize: limit })),
  hasRedact: flag,
});

function event<const Type extends ExecutionEvent['type'], const Entries extends v.ObjectEntries>(
  type: Type,
  entries: Entries,
) {
  return v.object({ type: v.literal(type), id: v.string(), t: number, ...entries });
}

const EVENT_SCHEMAS = [
  event('flow.start', {
    flow: v.string(),
    ts: v.pipe(number, v.minValue(0), v.maxValue(LATEST_TIME)),
    value,
    altered: flag,
    stateOff: flag,
    fromStore: flag,
    rerun: v.optional(v.object({ of: v.string(), from: text })),
    runtime: text,
    isImported: flag,
    seesConditions: flag,
    testName: text,
    testFile: text,
    unseenDrivers: text,
    drivers: text,
    options: v.optional(RUN_OPTIONS),
    capture: v.optional(CAPTURE),
    site,
    plan: v.optional(v.array(v.object({ name: step, kind: v.picklist(STEP_KINDS), site }))),
    parent: v.optional(v.object({ id: v.string(), ...scope })),
    ...labels,
  }),
  event('flow.end', {
    status: v.picklist(['completed', 'failed', 'exited', 'cancelled']),
    step: text,
    condition: v.optional(index),
    isAborted: flag,
    uncertain: flag,
    ...outcome,
  }),
  event('flow.output', outcome),
  event('flow.ignoredInput', { value }),
  event('flow.input', { ...sighting, value }),
  event('flow.wait', { value }),
  event('flow.resume', { value }),
  event('span', {
    ...scope,
    ...outcome,
    name: v.string(),
    start: number,
    depth: v.optional(v.pipe(index, v.maxValue(100))),
  }),
  event('call.start', {
    ...callId,
    // A later observer may know more protocols, whose calls are then shown as plain values.
    protocol: v.custom<CallProtocol>((input) => typeof input === 'string'),
    driver: v.string(),
    name: v.string(),
    start: v.optional(number),
    isBehindDeps: flag,
    value,
  }),
  event('call.sent', { ...callId, value }),
  event('call.end', { ...callId, ...outcome, isPartial: flag }),
  event('call.dropped', { ...scope, dropped: index }),
  event('journal', { value }),
  event('test.end', { passed: v.boolean() }),
  event('state', {
    ...sighting,
    set: v.custom<Fields>((input) => isValue(input) && isFields(input as Value), 'not an encoded object'),
    unset: v.optional(v.array(v.string())),
    altered: v.optional(v.array(v.string())),
  }),
  event('step.start', { step, ...labels }),
  event('step.skip', { step, ...labels }),
  event('step.end', { step, value, merged: flag }),
  event('step.error', { step, error: value }),
  event('step.retry', { step, attempt: number, maxAttempts: number, error: value, uncertain: flag }),
  event('step.late', { ...scope, ...outcome }),
  event('step.event', {
    ...scope,
    channel: v.string(),
    value,
    unpublished: v.optional(v.picklist(['no-event-type', 'no-publisher'])),
  }),
  event('step.notRun', scope),
  event('step.uncaught', { ...scope, error: value }),
  event('branch.start', { ...scope, name: text }),
  event('branch.end', { ...scope, ...outcome }),
  event('branch.abandoned', scope),
  event('log', { ...scope, level: v.string(), value, dropped: v.optional(index) }),
  event('withheld', {}),
] satisfies v.GenericSchema<unknown, ExecutionEvent>[];

const schemaByType = new Map<unknown, v.GenericSchema>(
  EVENT_SCHEMAS.map((schema) => [schema.entries.type.literal, schema]),
);

export const PROCESS_SCHEMA = v.object({
  instance: v.pipe(v.string(), v.regex(/^[\w-]{1,64}$/)),
  pid: index,
  host: v.string(),
  name: v.string(),
  cwd: v.string(),
  command: v.string(),
  workspace: text,
  launch: text,
  thread: v.optional(index),
  testRunner: text,
  startedAt: v.optional(v.number()),
}) satisfies v.GenericSchema<unknown, ProcessInfo>;

const HELLO = v.object({
  type: v.literal('hello'),
  protocol: index,
  process: PROCESS_SCHEMA,
  seq: v.optional(index),
  fault: v.fallback(v.optional(v.picklist(SPOOL_FAULTS)), undefined),
});
const DISCOVERY = v.object({
  protocol: index,
  port: v.pipe(index, v.maxValue(65535)),
  token: v.pipe(v.string(), v.regex(/^[!-~]+$/)),
  process: PROCESS_SCHEMA,
});

/** Throws an error that names the field at fault. */
export function check<T>(schema: v.GenericSchema<unknown, T>, input: unknown): T {
  const result = v.safeParse(schema, input, { abortEarly: true });
  if (result.success) return result.output;
  const [issue] = result.issues;
  throw new Error(`${v.getDotPath(issue) ?? 'message'}: ${issue.message.slice(0, 200)}`);
}

/** A clock that is before 1970, or is no date at all, must not cost the execution. Its time becomes zero. */
export const usableTime = (ts: unknown): number => (typeof ts === 'number' && ts >= 0 && ts <= LATEST_TIME ? ts : 0);

/** Gives the input itself unless it had to be mended, and nothing for a type that a newer observer added. */
export function checkEvent(input: unknown): ExecutionEvent | undefined {
  const { type, ts } = (input ?? {}) as { type?: unknown; ts?: unknown };
  if (typeof type !== 'string') throw new Error('type: missing');
  const schema = schemaByType.get(type);
  if (!schema) return undefined;
  const hasBadTime = type === 'flow.start' && ts !== undefined && ts !== usableTime(ts);
  const event = hasBadTime ? { ...(input as object), ts: 0 } : input;
  // The checked copy is not kept, because it lacks fields that this version does not know.
  check(schema, event);
  return event as ExecutionEvent;
}

export class VersionMismatch extends Error {
  constructor(
    protocol: number,
    readonly process: Partial<ProcessInfo>,
  ) {
    const remedy = protocol > PROTOCOL_VERSION ? 'Update Prose Console.' : 'Update prose-observer in the app.';
    super(`Its observer speaks protocol ${protocol}, and this console speaks ${PROTOCOL_VERSION}. ${remedy}`);
  }
}

/** The version is read first, because another version's other fields may differ. */
function parseVersioned<T>(schema: v.GenericSchema<unknown, T>, json: string): T {
  const input: unknown = JSON.parse(json);
  const { protocol, process } = check(v.object({ protocol: index, process: v.optional(v.unknown()) }), input);
  if (protocol !== PROTOCOL_VERSION)
    throw new VersionMismatch(protocol, v.parse(v.fallback(v.partial(PROCESS_SCHEMA), {}), process));
  return check(schema, input);
}

export const parseHello = (json: string): Hello => parseVersioned(HELLO, json);
export const parseDiscoveryFile = (json: string): DiscoveryFile => parseVersioned(DISCOVERY, json);
