import { trace, type Tracer } from '@opentelemetry/api';
import type { Value } from '../protocol/values.js';
import { layerOf } from '../recording/options.js';
import { prototypeOf } from '../runtimes/prose/builder.js';
import { registry } from '../setup.js';
import { shrink } from '../sinks/otel/shrink.js';
import { SpanWriter } from '../sinks/otel/span-writer.js';

export interface SpanOptions {
  /** Default: the global provider's. */
  tracer?: Tracer;
  /** Also sends inputs, results, state changes and the fields of errors, redacted. Default `false`. */
  values?: boolean;
  /** About how many characters of JSON one value may take. Default 4,000. */
  maxValueSize?: number;
  /** More keys to redact, matched in any spelling like the default ones. */
  redactKeys?: string[];
}

/**
 * Makes OpenTelemetry spans of every flow that is built from now on, in production too, and of what the other adapters
 * trace. It opens no socket. Without Prose, pass `undefined`. Calling it again changes the options, and adds to `redactKeys`.
 */
export function instrumentOtel(FlowBuilder: { prototype: object } | undefined, options: SpanOptions = {}): void {
  const { tracer = trace.getTracer('prose-observer'), values = false, maxValueSize = 4000, redactKeys } = options;
  if (!(maxValueSize >= 100)) throw new RangeError('maxValueSize must be a number of at least 100.');
  const prototype = FlowBuilder === undefined ? undefined : prototypeOf(FlowBuilder, 'instrumentOtel');
  const bound = values ? (value: Value): Value => shrink(value, maxValueSize) : undefined;
  registry().instrument(prototype, layerOf({ redactKeys }, false));
  registry().setExporter('OpenTelemetry', { openSink: () => new SpanWriter({ tracer, bound }), needsState: values });
}
