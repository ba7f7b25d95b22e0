import { trace, type Tracer } from '@opentelemetry/api';
import { attachTo, prototypeOf } from '../runtimes/prose/instrument.js';
import { policyFor } from '../values/policy.js';
import { Recorder } from '../recording/recorder.js';
import { shared } from '../recording/registry.js';
import type { Value } from '../protocol/values.js';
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
 * trace. It opens no socket. Without Prose, pass `undefined`. Calling it again changes only the options.
 */
export function instrumentOtel(FlowBuilder: { prototype: object } | undefined, options: SpanOptions = {}): void {
  const { tracer = trace.getTracer('prose-observer'), values = false, maxValueSize = 4000, redactKeys } = options;
  if (!(maxValueSize >= 100)) throw new RangeError('maxValueSize must be a number of at least 100.');
  // The recording may be made with a console observer's options, so these keys are hidden again on the way out.
  const policy = policyFor({ redactKeys });
  const bound = values
    ? (value: Value): Value => shrink(value, maxValueSize, (key) => policy.key(key).secret)
    : undefined;
  const recorder = new Recorder({
    enabled: false,
    maxExecutions: 1,
    redactKeys,
    stateCapture: values ? 'diff' : 'off',
  });
  if (FlowBuilder !== undefined) attachTo(prototypeOf(FlowBuilder, 'instrumentOtel'), recorder, true);
  shared.openTap = () => new SpanWriter({ tracer, bound });
}
