import { types } from 'node:util';
import { monotonicNow } from '../../recording/clock.js';
import type { EncodedOutcome } from '../../recording/events.js';
import { labelsOf, type Recording } from '../../recording/recording.js';
import type { EndStatus, Sighting } from '../../protocol/events.js';
import type { Encoded } from '../../values/encoded.js';
import { isObject, isPlain } from '../../values/reflect.js';
import type { EncodedPatch } from '../../values/state-tracker.js';
import type { HookContext } from './hooks.js';

/** A state this small is compared deeply before each step as well as after it. */
const LIGHT_STATE = 100;
/** After a pause this long, other code may have changed a state of any size. */
const LONG_PAUSE_MS = 1;

const BY_HANDLER: Sighting = { by: 'handler' };
const BY_RESULT: Sighting = { by: 'result' };
const BETWEEN: Sighting = { by: 'between' };

const duration = (ms: number): number | undefined => (Number.isFinite(ms) ? ms : undefined);

/** Turns what is known to be one execution's hooks into events. The time spent capturing is left out of each step's. */
export class HookRecorder {
  /** The number of the latest attempt, counted across all steps. */
  call = -1;
  private lastHookEnded: number;
  private isLabelled = false;
  /** The latest result has parts that only Prose may read, so what it adds shows only in the next state. */
  private isMergeUnforeseen = false;

  constructor(readonly recording: Recording) {
    this.lastHookEnded = recording.origin;
  }

  /** `mustReread` is for a step that follows the app's own code: a condition that is not watched. */
  beginStep(type: 'step.start' | 'step.skip', step: string, { state, meta }: HookContext, mustReread?: boolean): void {
    this.catchUp(state, mustReread);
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
    this.noteChanges(context.state, BY_HANDLER, now);
    const set = merges ? this.merge(result) : undefined;
    if (set && isPlain(result as object)) {
      recording.emit({ type: 'step.end', step, ms: duration(ms), merged: true, value: set }, now);
    } else {
      this.patch(BY_RESULT, set && { set }, now);
      recording.emit({ type: 'step.end', step, ms: duration(ms), value: recording.encode(result) }, now);
    }
    this.lastHookEnded = monotonicNow();
  }

  failStep(step: string, error: unknown, ms: number, context: HookContext): void {
    const now = monotonicNow();
    const { recording } = this;
    this.noteChanges(context.state, BY_HANDLER, now);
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
    if (isTracked) this.catchUp(state);
    this.end('completed', isTracked ? {} : this.recording.outcome('value', state), ms, uncertain);
  }

  fail(error: unknown, ms: number, uncertain?: boolean): void {
    this.end('failed', this.recording.outcome('error', error), ms, uncertain);
  }

  exit(step: string, value: unknown, ms: number, uncertain?: boolean): void {
    this.end('exited', { step, ...this.recording.outcome('value', value) }, ms, uncertain);
  }

  end(
    status: EndStatus,
    ending: EncodedOutcome & { step?: string; condition?: number; isAborted?: boolean },
    ms: number,
    uncertain?: boolean,
  ): void {
    this.recording.emit({ type: 'flow.end', status, ms: duration(ms), uncertain: uncertain || undefined, ...ending });
  }

  /** Records what has changed since the last hook. */
  catchUp(current: object, mustReread?: boolean): void {
    const { state, input } = this.recording;
    if (!state) return;
    if (this.isMergeUnforeseen) this.patch(BY_RESULT, state.compare(current, false));
    this.isMergeUnforeseen = false;
    const isLight = state.weight + (input?.weight ?? 0) < LIGHT_STATE;
    if (mustReread || isLight || monotonicNow() - this.lastHookEnded > LONG_PAUSE_MS)
      this.noteChanges(current, BETWEEN);
    else this.patch(BETWEEN, state.compare(current, false));
  }

  /** Compares the input and the state deeply. */
  noteChanges(current: object, sighting: Sighting, now?: number): void {
    const { recording } = this;
    const value = recording.input?.compare();
    if (value) recording.emit({ type: 'flow.input', ...sighting, value }, now);
    this.patch(sighting, recording.state?.compare(current, true), now);
    this.lastHookEnded = now ?? monotonicNow();
  }

  /** What is not foreseen here is found when the next hook shows the real state. */
  private merge(result: unknown): Encoded | undefined {
    const { state, settings } = this.recording;
    if (!state || !isObject(result)) return undefined;
    this.isMergeUnforeseen = true;
    if (types.isProxy(result) || ArrayBuffer.isView(result)) return undefined;
    const { maxItems } = settings.policy.limits;
    if (Array.isArray(result) && result.length > maxItems) return undefined;
    const keys = Object.keys(result);
    if (keys.length > maxItems) return undefined;
    const set = keys.length ? state.merge(result, keys) : undefined;
    this.isMergeUnforeseen = set !== undefined && state.mergedGetter;
    return set;
  }

  private patch({ by, inCondition }: Sighting, patch: EncodedPatch | undefined, now?: number): void {
    if (patch) this.recording.emit({ type: 'state', by, inCondition, set: patch.set, unset: patch.unset }, now);
  }
}
