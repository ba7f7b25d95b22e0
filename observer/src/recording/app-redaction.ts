// The app's `redact` functions are written for the original API's nine events. So each event is shown to them in the
// nearest of those shapes, and what they return is carried back into the event.
import { isDeepStrictEqual } from 'node:util';
import { classicError, ClassicView, VALUE_FIELDS } from '../protocol/classic-view.js';
import type { ObserverEvent, StateCapture } from '../protocol/classic.js';
import { decode } from '../protocol/decode.js';
import type { EventBody, ExecutionEvent, FlowStart, Sighting } from '../protocol/events.js';
import { escapeKey, fieldOf, isFields, unescapeKey, type Fields, type Patch, type Value } from '../protocol/values.js';
import { quietly } from '../shared/quietly.js';
import { encode } from '../values/encoder.js';
import type { Policy } from '../values/policy.js';
import { isObject, isPlain } from '../values/reflect.js';
import { withEncodedValues, withParsedValues, type RecordedEvent } from './events.js';
import { roleOf } from './fields.js';
import type { Settings } from './settings.js';
import type { Sink } from './sink.js';

type Loose = Record<string, unknown>;

/** The texts that the nine events have fields for. The first two cannot be left out. */
const CLASSIC_NAMES = { flow: 'flowName', step: 'stepName', callerId: 'callerId', runId: 'runId' };
const PLACED_FIELDS = ['value', 'error', 'set', 'rerun', ...Object.keys(CLASSIC_NAMES)];

/** Encodes what `redact` returned. Parts that it left alone keep their types and marks. */
function reencode(kept: unknown, original: Value | undefined, policy: Policy): Value {
  if (original !== undefined && isDeepStrictEqual(kept, decode(original))) return original;
  if (Array.isArray(kept) && Array.isArray(original))
    return kept.map((item, index) => reencode(item, original[index], policy));
  if (!isObject(kept) || !isPlain(kept) || !isFields(original)) return JSON.parse(encode(kept, policy)) as Value;
  const fields: Fields = original.$class ? { $class: original.$class } : {};
  for (const [key, value] of Object.entries(kept))
    fields[escapeKey(key)] = reencode(value, fieldOf(original, escapeKey(key)), policy);
  return fields;
}

function keptError(kept: Loose, original: Value | undefined, policy: Policy): Value | undefined {
  const shown = classicError(original);
  const sameError = isDeepStrictEqual(kept.error, shown.error);
  const sameDetails = isDeepStrictEqual(kept.errorDetails, shown.errorDetails);
  if (sameError && sameDetails) return original;
  // A function that scrubs the message and knows nothing of causes would not want them sent.
  const details = !sameDetails && isObject(kept.errorDetails) ? kept.errorDetails : {};
  return { $error: true, ...(reencode({ ...(kept.error as object), ...details }, original, policy) as Fields) };
}

/** The keys that a step added or changed, with their new values. */
function newStateIn(event: object): Loose | undefined {
  const capture = (event as { state?: StateCapture }).state;
  if (capture?.mode !== 'diff') return capture?.after as Loose | undefined;
  const changed = Object.entries(capture.diff.changed).map(([key, { after }]): [string, unknown] => [key, after]);
  return { ...capture.diff.added, ...Object.fromEntries(changed) };
}

/** All that the nine events have no field for, and that is not the observer's own. A plan is offered as its names. */
function otherTexts(event: ExecutionEvent): Loose {
  const others = Object.entries(event).filter(([field]) => roleOf(field) !== 'ours' && !PLACED_FIELDS.includes(field));
  const texts = Object.fromEntries(others.map(([field, content]) => [field, decode(content as Value)]));
  return event.type === 'flow.start' && event.plan ? { ...texts, plan: event.plan.map(({ name }) => name) } : texts;
}

/** Passes on only what the app's functions return for an event. */
export class AppRedaction {
  private readonly view: ClassicView;
  /** A start that was refused. It is sent, empty, before the first event that is not. */
  private unsentStart: FlowStart | undefined;

  constructor(
    private readonly id: string,
    private readonly settings: Settings,
    private readonly deliver: Sink['take'],
  ) {
    this.view = new ClassicView(settings.showsFullState);
  }

  take(recorded: RecordedEvent, t: number): void {
    const event = withParsedValues(recorded, this.id, t);
    const send = (body: EventBody, asReturned?: ObserverEvent): void =>
      this.deliver(withEncodedValues(body), t, asReturned);
    if (Object.keys(event).every((field) => roleOf(field) === 'ours') && event.type !== 'flow.end') {
      if (!this.unsentStart) send(event);
      return;
    }
    const answer = quietly(() => this.ask(event));
    if (answer) {
      if (this.unsentStart) send({ ...this.unsentStart, flow: answer.flowName });
      this.unsentStart = undefined;
      if (answer.patch) answer.patch.forEach((body) => send(body));
      if (answer.revised) send(answer.revised, answer.asReturned);
    } else if (event.type === 'flow.start') {
      this.unsentStart = { type: 'flow.start', flow: '', ts: event.ts, stateOff: event.stateOff };
    } else if (this.unsentStart || /^(?:log|journal|call\..*)$/.test(event.type)) {
      return;
    } else if (event.type === 'flow.end') {
      // Without its end, the execution would seem to run for ever.
      send({ type: 'flow.end', status: event.status, value: { $: 'redacted' } });
    } else {
      send(event.type === 'branch.start' ? { ...event, name: undefined } : { type: 'withheld' });
    }
  }

  close(): void {
    this.view.forgetState();
  }

  /** A function that throws, or returns anything but an event, is taken to have refused. */
  private ask(
    event: ExecutionEvent,
  ): { flowName: string; patch?: EventBody[]; revised?: EventBody; asReturned?: ObserverEvent } | undefined {
    const shown = this.view.translate(event);
    const { type, detail } = shown;
    const offeredKeys = Object.keys(newStateIn(shown) ?? {});
    const texts = otherTexts(event);
    let kept: ObserverEvent | null = Object.keys(texts).length ? { ...shown, texts: { ...texts } } : shown;
    for (const redact of this.settings.redactors) {
      kept = redact(kept);
      if (typeof kept?.type !== 'string') return undefined;
    }
    const flowName = typeof kept.flowName === 'string' ? kept.flowName : '';
    if (event.type === 'state') return { flowName, patch: this.revisePatch(event, offeredKeys, kept) };
    const isMerged = event.type === 'step.end' && event.merged;
    const { texts: _texts, ...asReturned } = kept;
    return {
      flowName,
      patch: isMerged ? this.revisePatch({ set: event.value as Fields, by: 'result' }, offeredKeys, kept) : undefined,
      revised: this.revise(event, type, Object.keys(texts), kept as Loose & ObserverEvent),
      asReturned: detail ? undefined : asReturned,
    };
  }

  private revisePatch(patch: Patch & Sighting, offeredKeys: string[], kept: ObserverEvent): EventBody[] {
    const { by, inCondition } = patch;
    const allowed = newStateIn(kept);
    if (!allowed) return [{ type: 'state', by, set: {} }, { type: 'withheld' }];
    const keys = Object.keys(patch.set).filter((key) => Object.hasOwn(allowed, unescapeKey(key)));
    const revised = (key: string): Value => reencode(allowed[unescapeKey(key)], patch.set[key], this.settings.policy);
    const set = Object.fromEntries(keys.map((key) => [key, revised(key)]));
    const altered = keys.filter((key) => set[key] !== patch.set[key]);
    const change: EventBody = {
      type: 'state',
      by,
      inCondition,
      set,
      altered: altered.length ? altered : undefined,
      unset: patch.unset,
    };
    return offeredKeys.every((key) => Object.hasOwn(allowed, key)) ? [change] : [change, { type: 'withheld' }];
  }

  private revise(
    event: ExecutionEvent,
    shownType: string,
    textFields: string[],
    kept: Loose & ObserverEvent,
  ): EventBody {
    const { policy } = this.settings;
    const original = event as unknown as Loose;
    const revised: Loose = { ...event, merged: undefined };
    const textOr = (text: unknown, otherwise?: string): string | undefined =>
      typeof text === 'string' ? text : otherwise;
    const valueField = VALUE_FIELDS[shownType];
    const value = this.view.valueIn(event);
    if (valueField && value !== undefined) revised.value = reencode(kept[valueField], value, policy);
    if (event.type === 'flow.start' && revised.value !== event.value) revised.altered = true;
    if ('error' in event) revised.error = keptError(kept, event.error, policy);
    for (const [field, classicField] of Object.entries(CLASSIC_NAMES))
      if (field in event) revised[field] = textOr(kept[classicField], field === classicField ? undefined : '');
    for (const field of textFields) {
      const text = kept.texts?.[field];
      if (event.type === 'flow.start' && field === 'plan') {
        // A function that builds its own events knows nothing of the plan, whose names it gets with each step.
        const names: unknown[] | undefined = Array.isArray(text) ? text : undefined;
        revised.plan = event.plan?.map((step, index) => ({
          ...step,
          name: names ? textOr(names[index], '') : step.name,
        }));
      } else {
        revised[field] = roleOf(field) ? textOr(text, '') : reencode(text, original[field] as Value, policy);
      }
    }
    return revised as unknown as EventBody;
  }
}
