import { types } from 'node:util';
import { monotonicNow } from '../../recording/clock.js';
import type { EncodedOutcome } from '../../recording/events.js';
import { labelsOf, type Recording } from '../../recording/recording.js';
import type { EndStatus, StateChange } from '../../protocol/events.js';
import type { Encoded } from '../../values/encoded.js';
import { isObject, isPlain } from '../../values/reflect.js';
import type { EncodedPatch } from '../../values/state-tracker.js';
import type { HookContext } from './hooks.js';

/** A state this small is compared deeply before each step as well as after it. */
const LIGHT_STATE = 100;
/** After a pause this long, other code may have changed a state of any size. */
const LONG_PAUSE_MS = 1;

const duration = (ms: number): number | undefined => (Number.isFinite(ms) ? ms : undefined);

/** Turns what is known to be one execution's hooks into events. The time spent capturing is left out of each step's. */
export class HookRecorder {
  /** The number of the latest attempt, counted across all steps. */
  call = -1;
  private lastHookEnded: number;
  private isLabelled = false;

  constructor(readonly recording: Recording) {
    this.lastHookEnded = recording.origin;
  }

  /** `mustReread` is for a step that follows the app's own code: a condition, or the wait before a retry. */
  beginStep(type: 'step.start' | 'step.skip', step: string, { state, meta }: HookContext, mustReread?: boolean): void {
    this.catchUp(state, mustReread || type === 'step.skip');
    const event = this.isLabelled
      ? { type, step }
      : { type, step, ...labelsOf(meta.correlationId, meta.runId, meta.isResuming) };
    this.isLabelled = true;
    if (type === 'step.start') this.call++;
    this.lastHookEnded = monotonicNow();
    this.recording.emit(event, this.lastHookEnded);
  }

  /** `merges` says that Prose is about to spread the result into the state. */
  endStep(step: string, result: unknown, ms: number, context: HookContext, merges: boolean): void {
    const now = monotonicNow();
    const { recording } = this;
    this.patch('handler', recording.state?.compare(context.state, true), now);
    const set = merges ? this.merge(result) : undefined;
    if (set && isPlain(result as object)) {
      recording.emit({ type: 'step.end', step, ms: duration(ms), merged: true, value: set }, now);
    } else {
      this.patch('result', set && { set }, now);
      recording.emit({ type: 'step.end', step, ms: duration(ms), value: recording.encode(result) }, now);
    }
    this.lastHookEnded = monotonicNow();
  }

  failStep(step: string, error: unknown, ms: number, context: HookContext): void {
    const now = monotonicNow();
    const { recording } = this;
    this.patch('handler', recording.state?.compare(context.state, true), now);
    recording.emit({ type: 'step.error', step, ms: duration(ms), ...recording.outcome('error', error) }, now);
    this.lastHookEnded = -Infinity;
  }

  retry(step: string, attempt: number, maxAttempts: number, error: unknown, uncertain?: boolean): void {
    this.recording.emit({
      type: 'step.retry',
      step,
      attempt,
      // JSON has no Infinity, and "retry for ever" is a real policy.
      maxAttempts: Math.min(maxAttempts, Number.MAX_SAFE_INTEGER),
      uncertain: uncertain || undefined,
      ...this.recording.outcome('error', error),
    });
  }

  complete(state: unknown, ms: number, uncertain?: boolean): void {
    const isTracked = this.recording.state && isObject(state) && !Array.isArray(state);
    if (isTracked) this.catchUp(state, false);
    this.end('completed', isTracked ? {} : this.recording.outcome('value', state), ms, uncertain);
  }

  fail(error: unknown, ms: number, uncertain?: boolean): void {
    this.end('failed', this.recording.outcome('error', error), ms, uncertain);
  }

  exit(step: string, value: unknown, ms: number, uncertain?: boolean): void {
    this.end('exited', { step, ...this.recording.outcome('value', value) }, ms, uncertain);
  }

  end(status: EndStatus, ending: EncodedOutcome & { step?: string }, ms: number, uncertain?: boolean): void {
    this.recording.emit({ type: 'flow.end', status, ms: duration(ms), uncertain: uncertain || undefined, ...ending });
  }

  /** What is not foreseen here is found when the next hook shows the real state. */
  private merge(result: unknown): Encoded | undefined {
    const { state, settings } = this.recording;
    if (!state || !isObject(result) || types.isProxy(result) || ArrayBuffer.isView(result)) return undefined;
    const { maxItems } = settings.policy.limits;
    const keys = Array.isArray(result) && result.length > maxItems ? [] : Object.keys(result);
    return keys.length && keys.length <= maxItems ? state.merge(result, keys) : undefined;
  }

  private catchUp(current: object, mustReread: boolean | undefined): void {
    const { state } = this.recording;
    if (!state) return;
    const deep = mustReread || state.weight < LIGHT_STATE || monotonicNow() - this.lastHookEnded > LONG_PAUSE_MS;
    this.patch('between', state.compare(current, deep));
  }

  private patch(by: StateChange['by'], patch: EncodedPatch | undefined, now?: number): void {
    if (patch) this.recording.emit({ type: 'state', by, set: patch.set, unset: patch.unset }, now);
  }
}
