// OTLP's JSON, in the wrappers that backends give it, and Jaeger's own, in one form.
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
  /** For a span with no end time, the latest time at which it is known to have been going. */
  end: number;
  hasEnd: boolean;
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
const LONGEST_MICROSECONDS = 8e15;
const MICROSECONDS = v.pipe(v.number(), v.minValue(0), v.maxValue(LONGEST_MICROSECONDS));

/** Hexadecimal in either case, or base64, as Tempo writes ids. Each becomes lower-case hexadecimal. */
const ID = v.pipe(
  v.string(),
  v.transform((id) => {
    if (/^([\w+/-]{11}=|[\w+/-]{22}==)$/.test(id)) return Buffer.from(id, 'base64').toString('hex');
    return /^[\da-f]+$/i.test(id) ? id.toLowerCase() : id;
  }),
);

const OTLP_SPAN = v.object({
  traceId: ID,
  spanId: ID,
  parentSpanId: v.nullish(ID),
  name: v.nullish(v.string(), ''),
  startTimeUnixNano: NANOSECONDS,
  endTimeUnixNano: v.nullish(NANOSECONDS, 0),
  attributes: PAIRS,
  events: list(v.object({ name: v.nullish(v.string()), attributes: PAIRS })),
  status: v.nullish(v.object({ code: v.optional(v.unknown()), message: v.nullish(v.string()) }), {}),
});
const SCOPES = list(v.object({ spans: list(OTLP_SPAN) }));
const RESOURCES = list(
  v.object({
    resource: v.nullish(v.object({ attributes: PAIRS }), {}),
    scopeSpans: SCOPES,
    // The name before OTLP 0.15, which Grafana still writes.
    instrumentationLibrarySpans: SCOPES,
  }),
);
/** Tempo and Grafana say `batches`. */
const OTLP = v.object({ resourceSpans: RESOURCES, batches: RESOURCES });

const JAEGER_TRACE = v.object({
  spans: list(
    v.object({
      traceID: ID,
      spanID: ID,
      operationName: v.string(),
      references: list(v.object({ refType: v.string(), spanID: ID })),
      startTime: MICROSECONDS,
      duration: v.nullish(v.number(), -1),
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

function fromOtlp({ resourceSpans, batches }: v.InferOutput<typeof OTLP>): ForeignSpan[] {
  return [...resourceSpans, ...batches].flatMap((batch) => {
    const resource = otlpPairs(batch.resource.attributes);
    return [...batch.scopeSpans, ...batch.instrumentationLibrarySpans]
      .flatMap(({ spans }) => spans)
      .map(({ traceId, spanId, parentSpanId, name, status, events, ...span }): ForeignSpan => {
        const exception = events.findLast((event) => event.name === 'exception');
        const hasFailed = [2, '2', 'STATUS_CODE_ERROR'].includes(status.code as string);
        return {
          id: `${traceId}-${spanId}`,
          parentId: parentSpanId ? `${traceId}-${parentSpanId}` : undefined,
          name,
          start: span.startTimeUnixNano,
          end: span.endTimeUnixNano || span.startTimeUnixNano,
          hasEnd: span.endTimeUnixNano > 0,
          attributes: otlpPairs(span.attributes),
          resource,
          failure: hasFailed
            ? { message: status.message ?? undefined, exception: exception && otlpPairs(exception.attributes) }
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
      // Jaeger subtracts the start from a missing end, which gives a negative duration or, unsigned, an enormous one.
      const hasEnd = duration >= 0 && duration < LONGEST_MICROSECONDS;
      return {
        id: `${traceID}-${spanID}`,
        parentId: parent && `${traceID}-${parent.spanID}`,
        name: operationName,
        start: startTime,
        end: hasEnd ? startTime + duration : startTime,
        hasEnd,
        attributes,
        resource: resources.get(processID) ?? new Map<string, unknown>(),
        failure: hasFailed ? { message, exception } : undefined,
      };
    },
  );
}

const hasKey = (value: unknown, key: string): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && key in value;

const isOtlp = (value: unknown): boolean => hasKey(value, 'resourceSpans') || hasKey(value, 'batches');

/** Gives nothing for a document of another kind, and throws an error that names the field for a damaged one. */
export function spansIn(document: unknown): ForeignSpan[] | undefined {
  const has = (key: string): boolean => hasKey(document, key);
  if (isOtlp(document)) return fromOtlp(check(OTLP, document));
  // Jaeger's version 3 API wraps OTLP in `result`, and Tempo's version 2 in `trace`.
  const wrapped = ['result', 'trace'].map((key) => (hasKey(document, key) ? document[key] : undefined)).find(isOtlp);
  if (wrapped) return fromOtlp(check(OTLP, wrapped));
  // A Collector may write every signal to one file.
  if (has('resourceMetrics') || has('resourceLogs')) return [];
  if (has('spans') && has('processes')) return fromJaeger(check(JAEGER_TRACE, document));
  const traces = hasKey(document, 'data') && document.data;
  const isJaeger =
    Array.isArray(traces) && traces.every((trace) => v.is(v.looseObject({ traceID: v.string() }), trace));
  return isJaeger ? check(v.object({ data: v.array(JAEGER_TRACE) }), document).data.flatMap(fromJaeger) : undefined;
}
