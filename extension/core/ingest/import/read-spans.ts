// OTLP's JSON and Jaeger's, in one form.
import * as v from 'valibot';
import { check } from '../../model/schemas.js';

export type Attributes = Map<string, unknown>;

export interface ForeignSpan {
  /** With its trace's id. */
  id: string;
  parentId?: string;
  name: string;
  /** Epoch microseconds. */
  start: number;
  end: number;
  attributes: Attributes;
  resource: Attributes;
  /** Present if it failed. */
  failure?: { message?: string; exception?: Attributes };
}

const list = <Item extends v.GenericSchema>(item: Item): v.NullishSchema<v.ArraySchema<Item, undefined>, never[]> =>
  v.nullish(v.array(item), []);
const PAIRS = list(v.object({ key: v.string(), value: v.optional(v.unknown()) }));
const NANOSECONDS = v.pipe(
  v.union([
    v.pipe(v.string(), v.regex(/^\d{1,19}$/)),
    v.pipe(v.number(), v.minValue(0), v.maxValue(1e19), v.integer()),
  ]),
  v.transform((time) => Number(BigInt(time) / 1000n)),
);
const MICROSECONDS = v.pipe(v.number(), v.minValue(0), v.maxValue(8e15));

const OTLP_SPAN = v.object({
  traceId: v.string(),
  spanId: v.string(),
  parentSpanId: v.nullish(v.string()),
  name: v.optional(v.string(), ''),
  startTimeUnixNano: NANOSECONDS,
  endTimeUnixNano: NANOSECONDS,
  attributes: PAIRS,
  events: list(v.object({ name: v.optional(v.string()), attributes: PAIRS })),
  status: v.nullish(v.object({ code: v.optional(v.unknown()), message: v.optional(v.string()) }), {}),
});
const OTLP = v.object({
  resourceSpans: list(
    v.object({
      resource: v.nullish(v.object({ attributes: PAIRS }), {}),
      scopeSpans: list(v.object({ spans: list(OTLP_SPAN) })),
    }),
  ),
});

const JAEGER_TRACE = v.object({
  spans: list(
    v.object({
      traceID: v.string(),
      spanID: v.string(),
      operationName: v.string(),
      references: list(v.object({ refType: v.string(), spanID: v.string() })),
      startTime: MICROSECONDS,
      duration: MICROSECONDS,
      tags: PAIRS,
      logs: list(v.object({ fields: PAIRS })),
      processID: v.optional(v.string(), ''),
    }),
  ),
  processes: v.record(v.string(), v.object({ serviceName: v.string(), tags: PAIRS })),
});

type Pairs = v.InferOutput<typeof PAIRS>;

/** OTLP wraps each value in an object that names its type. */
function unwrapped(value: unknown, depth: number = 0): unknown {
  const [type, inner] = Object.entries(value ?? {})[0] ?? [];
  const members = (inner as { values?: unknown } | undefined)?.values;
  if (type === 'intValue') return Number.isSafeInteger(Number(inner)) ? Number(inner) : inner;
  if (type !== 'arrayValue' && type !== 'kvlistValue') return inner;
  if (!Array.isArray(members) || depth > 8) return [];
  return members.map((member: { key?: unknown; value?: unknown } | null) =>
    type === 'arrayValue' ? unwrapped(member, depth + 1) : [member?.key, unwrapped(member?.value, depth + 1)],
  );
}

const otlpPairs = (pairs: Pairs): Attributes => new Map(pairs.map(({ key, value }) => [key, unwrapped(value)]));
const jaegerPairs = (pairs: Pairs): Attributes => new Map(pairs.map(({ key, value }) => [key, value]));

function fromOtlp({ resourceSpans }: v.InferOutput<typeof OTLP>): ForeignSpan[] {
  return resourceSpans.flatMap(({ resource: { attributes: described }, scopeSpans }) => {
    const resource = otlpPairs(described);
    return scopeSpans
      .flatMap(({ spans }) => spans)
      .map(({ traceId, spanId, parentSpanId, name, status, events, ...span }): ForeignSpan => {
        const exception = events.findLast((event) => event.name === 'exception');
        const hasFailed = [2, '2', 'STATUS_CODE_ERROR'].includes(status.code as string);
        return {
          id: `${traceId}-${spanId}`,
          parentId: parentSpanId ? `${traceId}-${parentSpanId}` : undefined,
          name,
          start: span.startTimeUnixNano,
          end: span.endTimeUnixNano,
          attributes: otlpPairs(span.attributes),
          resource,
          failure: hasFailed
            ? { message: status.message, exception: exception && otlpPairs(exception.attributes) }
            : undefined,
        };
      });
  });
}

function fromJaeger({ spans, processes }: v.InferOutput<typeof JAEGER_TRACE>): ForeignSpan[] {
  const resources = new Map(
    Object.entries(processes).map(([id, { serviceName, tags }]) => [
      id,
      jaegerPairs(tags).set('service.name', serviceName),
    ]),
  );
  return spans.map(
    ({ traceID, spanID, operationName, references, startTime, duration, tags, logs, processID }): ForeignSpan => {
      const attributes = jaegerPairs(tags);
      const parent = references.find(({ refType }) => refType === 'CHILD_OF') ?? references[0];
      const exception = logs
        .map(({ fields }) => jaegerPairs(fields))
        .findLast((fields) => fields.has('exception.message') || fields.has('exception.type'));
      // By way of Zipkin, the message is in the `error` tag or in `error.message`.
      const message = ['otel.status_description', 'error.message', 'error']
        .map((key) => attributes.get(key))
        .find((text) => typeof text === 'string');
      const hasFailed =
        attributes.get('otel.status_code') === 'ERROR' ||
        ![undefined, false, 'false'].includes(attributes.get('error') as boolean);
      return {
        id: `${traceID}-${spanID}`,
        parentId: parent && `${traceID}-${parent.spanID}`,
        name: operationName,
        start: startTime,
        end: startTime + duration,
        attributes,
        resource: resources.get(processID) ?? new Map<string, unknown>(),
        failure: hasFailed ? { message, exception } : undefined,
      };
    },
  );
}

/** Gives nothing for a document of another kind, and throws an error that names the field for a damaged one. */
export function spansIn(document: unknown): ForeignSpan[] | undefined {
  const has = (key: string): boolean => typeof document === 'object' && document !== null && key in document;
  if (has('resourceSpans')) return fromOtlp(check(OTLP, document));
  // A Collector may write every signal to one file.
  if (has('resourceMetrics') || has('resourceLogs')) return [];
  if (has('spans') && has('processes')) return fromJaeger(check(JAEGER_TRACE, document));
  const traces = has('data') && (document as { data: unknown }).data;
  const isJaeger =
    Array.isArray(traces) && traces.every((trace) => v.is(v.looseObject({ traceID: v.string() }), trace));
  return isJaeger ? check(v.object({ data: v.array(JAEGER_TRACE) }), document).data.flatMap(fromJaeger) : undefined;
}
