import { performance } from 'node:perf_hooks';
import { types } from 'node:util';
import type { EndStatus, EventBody } from '../protocol/events.js';
import { Encoder } from '../values/encoder.js';
import type { HookContext } from '../runtimes/prose/hooks.js';
import type { Policy } from '../values/policy.js';
import { isObject, isPlain } from '../values/reflect.js';
import { StateTracker } from '../values/state-tracker.js';

/** Takes one execution's events, each as JSON without its opening brace, so that a sequence number can go in front. */
export type Sink = (event: string, type: EventBody['type']) => void;

/** A second listener to one execution. It hears what a console would, after all redaction. */
export interface Tap {
  take: Sink;
  /** Runs a handler, or one branch's. */
  within<T>(call: number, branch: number | undefined, run: () => T): T;
  /** An instrumented flow's `execute()` has settled. */
  close(): void;
}

export interface RecordingOptions {
  policy: Policy;
  tracksState: boolean;
  /** Told the size of the state after each step. */
  onStateSize?: (size: number) => void;
}

/** A state this small is compared deeply before each step as well as after it. */
const LIGHT_STATE = 100;
/** After a pause this long, other code may have changed a state of any size. */
const LONG_PAUSE_MS = 1;

const quote = JSON.stringify;
const duration = (ms: number): string => (Number.isFinite(ms) ? `,"ms":${ms}` : '');
const doubt = (uncertain?: boolean): string => (uncertain ? ',"uncertain":true' : '');

/** `fields` as JSON that can follow other fields. */
export function moreFields(fields: object): string {
  const json = quote(fields).slice(1, -1);
  return json && `,${json}`;
}

/** Turns what is known to be one execution's hooks into events. The time spent capturing is left out of each step's. */
export class Recording {
  /** The number of the latest attempt, counted across all steps. */
  call = -1;
  state: StateTracker | undefined;
  private readonly origin = performance.now();
  private lastHookEnded = this.origin;
  private isLabelled = false;
  private characters = 0;

  constructor(
    readonly id: string,
    private readonly sink: Sink,
    private readonly options: RecordingOptions,
    readonly tap?: Tap,
  ) {
    this.state = options.tracksState ? new StateTracker(options.policy) : undefined;
  }

  /** About how large the values that it has seen are, with what truncation left out. */
  get size(): number {
    return this.characters + (this.state?.fullSize ?? 0);
  }

  start(flowName: string, input: unknown, details: string): void {
    // The wall clock gives the date, as the monotonic one drifts while a laptop sleeps.
    const precise = performance.timeOrigin + this.origin;
    const wall = Date.now();
    const ts = Math.abs(precise - wall) < 2 ? Math.round(precise * 1000) / 1000 : wall;
    const fields = `,"flow":${quote(String(flowName))},"ts":${ts}${this.state ? '' : ',"stateOff":true'}${details}`;
    this.emit('flow.start', fields + this.field('value', input), this.origin);
  }

  /** `mustReread` is for a step that follows the app's own code: a condition, or the wait before a retry. */
  beginStep(type: 'step.start' | 'step.skip', step: string, { state, meta }: HookContext, mustReread?: boolean): void {
    this.catchUp(state, mustReread || type === 'step.skip');
    const labels = this.isLabelled ? '' : labelFields(meta.correlationId, meta.runId, meta.isResuming);
    this.isLabelled = true;
    if (type === 'step.start') this.call++;
    this.emit(type, `,"step":${quote(step)}${labels}`, (this.lastHookEnded = performance.now()));
  }

  endStep(step: string, result: unknown, ms: number, context: HookContext, merges: boolean): void {
    const now = performance.now();
    const { state, options } = this;
    this.patch('handler', state?.compare(context.state, true), now);
    let value: string | undefined;
    if (state && merges && isObject(result) && !types.isProxy(result) && !ArrayBuffer.isView(result)) {
      const { maxItems } = options.policy.limits;
      const keys = Array.isArray(result) && result.length > maxItems ? [] : Object.keys(result);
      // What is not foreseen here is found when the next hook shows the real state.
      const merged = keys.length && keys.length <= maxItems ? state.merge(result, keys) : undefined;
      if (merged && isPlain(result)) value = `,"merged":true,"value":${merged}`;
      else this.patch('result', merged && `"set":${merged}`, now);
      options.onStateSize?.(state.fullSize);
    }
    this.emit('step.end', `,"step":${quote(step)}${duration(ms)}${value ?? this.field('value', result)}`, now);
    this.lastHookEnded = performance.now();
  }

  failStep(step: string, error: unknown, ms: number, context: HookContext): void {
    const now = performance.now();
    this.patch('handler', this.state?.compare(context.state, true), now);
    this.emit('step.error', `,"step":${quote(step)}${duration(ms)}${this.field('error', error)}`, now);
    this.lastHookEnded = -Infinity;
  }

  retry(step: string, attempt: number, maxAttempts: number, error: unknown, uncertain?: boolean): void {
    // JSON has no Infinity, and "retry for ever" is a real policy.
    const counts = { step, attempt, maxAttempts: Math.min(maxAttempts, Number.MAX_SAFE_INTEGER) };
    this.emit('step.retry', moreFields(counts) + doubt(uncertain) + this.field('error', error));
  }

  complete(state: unknown, ms: number, uncertain?: boolean): void {
    const isTracked = this.state && isObject(state) && !Array.isArray(state);
    if (isTracked) this.catchUp(state, false);
    this.end('completed', isTracked ? '' : this.field('value', state), ms, uncertain);
  }

  fail(error: unknown, ms: number, uncertain?: boolean): void {
    this.end('failed', this.field('error', error), ms, uncertain);
  }

  exit(step: string, value: unknown, ms: number, uncertain?: boolean): void {
    this.end('exited', `,"step":${quote(step)}${this.field('value', value)}`, ms, uncertain);
  }

  end(status: EndStatus, outcome: string, ms: number, uncertain?: boolean): void {
    this.emit('flow.end', `,"status":"${status}"${duration(ms)}${doubt(uncertain)}${outcome}`);
  }

  get policy(): Policy {
    return this.options.policy;
  }

  /** A reading of `performance.now()` as events give it: in microseconds since the start. */
  timeOf(now: number = performance.now()): number {
    return Math.round((now - this.origin) * 1000);
  }

  field(name: 'value' | 'error', value: unknown): string {
    const { json, omitted } = new Encoder(this.options.policy).snapshot('', value);
    this.characters += omitted;
    return `,"${name}":${json}`;
  }

  emit(type: EventBody['type'], fields: string, now: number = performance.now()): void {
    this.characters += fields.length;
    this.sink(`"id":"${this.id}","t":${this.timeOf(now)},"type":"${type}"${fields}}`, type);
  }

  private catchUp(state: object, mustReread: boolean | undefined): void {
    if (!this.state) return;
    const deep =
      mustReread || this.state.weight < LIGHT_STATE || performance.now() - this.lastHookEnded > LONG_PAUSE_MS;
    this.patch('between', this.state.compare(state, deep));
  }

  private patch(by: string, patch: string | undefined, now?: number): void {
    if (patch) this.emit('state', `,"by":"${by}",${patch}`, now);
  }
}

/** Plain JavaScript callers pass numbers as ids. */
const label = (id: unknown): string | undefined =>
  ['string', 'number', 'bigint'].includes(typeof id) ? String(id).slice(0, 500) : undefined;

export function labelFields(callerId: unknown, runId: unknown, resumed?: boolean): string {
  return moreFields({ callerId: label(callerId), runId: label(runId), resumed: resumed || undefined });
}
