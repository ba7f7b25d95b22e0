import * as v from 'valibot';
import type { EventBody, WireEvent } from '../../../../observer/src/protocol/events.js';
import { escapeKey, REDACTED, type Fields, type Value } from '../../../../observer/src/protocol/values.js';
import { check, usableTime } from '../../model/schemas.js';

const DEEPEST = 200;
const object = v.custom<Record<string, unknown>>(
  (input) => typeof input === 'object' && input !== null,
  'not an object',
);

const CLASSIC_EVENT = v.looseObject({
  type: v.string(),
  correlationId: v.string(),
  flowName: v.string(),
  ts: v.pipe(v.nullable(v.number()), v.transform<number | null, number>(usableTime)),
  stepName: v.optional(v.string(), ''),
  callerId: v.optional(v.string()),
  runId: v.optional(v.string()),
  uncertain: v.optional(v.boolean()),
  attempt: v.optional(v.number(), 1),
  maxAttempts: v.optional(v.nullable(v.number()), 1),
  error: v.optional(object),
  errorDetails: v.optional(object),
  state: v.optional(
    v.variant('mode', [
      v.object({
        mode: v.literal('diff'),
        diff: v.object({ added: object, removed: v.array(v.string()), changed: object }),
      }),
      v.object({ mode: v.literal('full'), before: v.optional(object), after: object }),
    ]),
  ),
});

type ClassicEvent = v.InferOutput<typeof CLASSIC_EVENT>;

/** Plain JSON in our encoding. */
function fromJson(json: unknown, depth: number = 0): Value {
  if (json === undefined) return { $: 'undefined' };
  if (json === REDACTED) return { $: 'redacted' };
  if (typeof json !== 'object' || json === null) return json as Value;
  if (depth > DEEPEST) return { $: 'truncated' };
  if (Array.isArray(json)) return json.map((item) => fromJson(item, depth + 1));
  return Object.fromEntries(Object.entries(json).map(([key, item]) => [escapeKey(key), fromJson(item, depth + 1)]));
}

function stateChange({ state }: ClassicEvent): EventBody[] {
  if (!state) return [];
  const set =
    state.mode === 'full'
      ? state.after
      : {
          ...state.diff.added,
          ...Object.fromEntries(
            Object.entries(state.diff.changed).map(([key, change]) => [
              key,
              (change as { after?: unknown } | null)?.after,
            ]),
          ),
        };
  const unset =
    state.mode === 'full'
      ? Object.keys(state.before ?? {}).filter((key) => !Object.hasOwn(set, key))
      : state.diff.removed;
  return [{ type: 'state', by: 'result', set: fromJson({ ...set }) as Fields, unset: unset.map(escapeKey) }];
}

function bodiesOf(event: ClassicEvent): EventBody[] {
  const { stepName: step, callerId, runId, uncertain } = event;
  const error: Value = { ...(fromJson({ ...event.errorDetails, ...event.error }) as Fields), $error: true };
  switch (event.type) {
    case 'flow.complete':
      return [{ type: 'flow.end', status: 'completed', value: fromJson(event.output), uncertain }];
    case 'flow.error':
      return [{ type: 'flow.end', status: 'failed', error, uncertain }];
    case 'flow.break':
      return [{ type: 'flow.end', status: 'exited', step, value: fromJson(event.returnValue), uncertain }];
    case 'step.start':
    case 'step.skipped':
      return [{ type: event.type === 'step.start' ? 'step.start' : 'step.skip', step, callerId, runId }];
    case 'step.complete':
      return [...stateChange(event), { type: 'step.end', step, value: fromJson(event.result) }];
    case 'step.error':
      return [{ type: 'step.error', step, error }];
    case 'step.retry':
      return [
        {
          type: 'step.retry',
          step,
          attempt: event.attempt,
          maxAttempts: event.maxAttempts ?? Number.MAX_SAFE_INTEGER,
          error,
          uncertain,
        },
      ];
    default:
      return [];
  }
}

/** Turns the nine classic events, as `startServer` and the original console serve them, into ours. */
export class ClassicTranslator {
  private readonly starts = new Map<string, { startedAt: number; seq: number }>();

  /** Throws if the event is malformed. */
  translate(input: unknown): WireEvent[] {
    const event = check(CLASSIC_EVENT, input);
    const { correlationId, flowName, ts, callerId, runId } = event;
    const isStart = event.type === 'flow.start' || !this.starts.has(correlationId);
    if (isStart) this.starts.set(correlationId, { startedAt: ts, seq: 0 });
    if (this.starts.size > 100_000) this.starts.delete(this.starts.keys().next().value!);
    const progress = this.starts.get(correlationId)!;
    const { startedAt } = progress;
    const start: EventBody = { type: 'flow.start', flow: flowName, ts, value: fromJson(event.input), callerId, runId };
    // The start time is part of the id, as a restarted server may use its ids again.
    return [...(isStart ? [start] : []), ...bodiesOf(event)].map((body) => ({
      seq: ++progress.seq,
      id: `${correlationId}@${startedAt}`,
      t: Math.max(0, ts - startedAt) * 1000,
      ...body,
    }));
  }
}
