import { isDeepStrictEqual } from 'node:util';
import { encode } from '../values/encoder.js';
import type { Policy } from '../values/policy.js';
import type { Sink } from './recording.js';
import { isObject, isPlain } from '../values/reflect.js';
import type { ObserverEvent, StateCapture } from '../protocol/classic.js';
import { decode } from '../protocol/decode.js';
import type { EventBody, ExecutionEvent, FlowStart } from '../protocol/events.js';
import { escapeKey, fieldOf, isFields, unescapeKey, type Fields, type Patch, type Value } from '../protocol/values.js';
import { quietly } from '../shared/quietly.js';
import { classicError, parseEvent, VALUE_FIELDS, type ClassicView } from '../sinks/classic/view.js';

type Loose = Record<string, unknown>;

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
  const fields = reencode(
    { ...(kept.error as object), ...(!sameDetails && isObject(kept.errorDetails) ? kept.errorDetails : {}) },
    original,
    policy,
  );
  return { $error: true, ...(fields as Fields) };
}

function keptState(capture: StateCapture | undefined): Loose | undefined {
  if (capture?.mode !== 'diff') return capture?.after as Loose | undefined;
  const changed = Object.entries(capture.diff.changed).map(([key, { after }]): [string, unknown] => [key, after]);
  return { ...capture.diff.added, ...Object.fromEntries(changed) };
}

/** Puts every event that holds the app's data through its `redact` function, and sends on only what that returns. */
export function redactingSink(
  redact: (event: ObserverEvent) => ObserverEvent | null,
  view: ClassicView,
  policy: Policy,
  keep: (event: ObserverEvent) => void,
  send: Sink,
): Sink {
  let unsentStart: FlowStart | undefined;

  return (json, type) => {
    const event = parseEvent(json);
    const emit = (body: EventBody): void =>
      send(JSON.stringify({ id: event.id, t: event.t, ...body }).slice(1), body.type);
    if (type === 'branch.start' || type === 'step.notRun') return unsentStart ? undefined : send(json, type);

    const shown = view.translate(event);
    const { type: shownType, detail } = shown;
    const offered = Object.keys(keptState((shown as Loose & ObserverEvent).state as StateCapture | undefined) ?? {});

    const revisePatch = (patch: Patch, kept: Loose): EventBody[] => {
      const allowed = keptState(kept.state as StateCapture | undefined);
      const keys = Object.keys(patch.set).filter((key) => allowed && Object.hasOwn(allowed, unescapeKey(key)));
      const set = Object.fromEntries(
        keys.map((key) => [key, reencode(allowed![unescapeKey(key)], patch.set[key], policy)]),
      );
      const isWhole = allowed && offered.every((key) => Object.hasOwn(allowed, key));
      const altered = keys.filter((key) => set[key] !== patch.set[key]);
      const change: EventBody = {
        type: 'state',
        by: event.type === 'state' ? event.by : 'result',
        set,
        altered: altered.length ? altered : undefined,
        unset: allowed && patch.unset,
      };
      return isWhole ? [change] : [change, { type: 'withheld' }];
    };

    const revise = (kept: Loose): EventBody[] => {
      if (event.type === 'state') return revisePatch(event, kept);
      const revised: Loose = { ...event, merged: undefined };
      const valueField = VALUE_FIELDS[shownType];
      if (valueField) revised.value = reencode(kept[valueField], view.valueIn(event), policy);
      if (event.type === 'flow.start' && revised.value !== event.value) revised.altered = true;
      if ('error' in event) revised.error = keptError(kept, event.error, policy);
      for (const [field, classicField] of [
        ['flow', 'flowName'],
        ['step', 'stepName'],
        ['callerId'],
        ['runId'],
      ] as const) {
        const name = kept[classicField ?? field];
        if (field in event) revised[field] = typeof name === 'string' ? name : classicField && '';
      }
      const merged = event.type === 'step.end' && event.merged ? revisePatch({ set: event.value as Fields }, kept) : [];
      return [...merged, revised as unknown as ExecutionEvent];
    };

    // A function that throws, or returns something else, is taken to have refused.
    const kept = quietly(() => redact(shown));
    const bodies = typeof kept?.type === 'string' ? quietly(() => revise(kept as Loose & ObserverEvent)) : undefined;
    if (kept && bodies) {
      if (unsentStart) emit({ ...unsentStart, flow: kept.flowName });
      unsentStart = undefined;
      bodies.forEach(emit);
      if (!detail) keep(kept);
    } else if (event.type === 'flow.start') {
      unsentStart = { type: 'flow.start', flow: '', ts: event.ts, stateOff: event.stateOff };
    } else if (!unsentStart && type !== 'log') {
      // Without its end, the execution would seem to run for ever.
      emit(
        event.type === 'flow.end'
          ? { type: 'flow.end', status: event.status, value: { $: 'redacted' } }
          : { type: 'withheld' },
      );
    }
  };
}
