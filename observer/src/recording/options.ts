import type { ObserverEvent, StateCaptureMode } from '../protocol/classic.js';
import { variables } from '../shared/environment.js';
import { checkCaptureOptions, type CaptureOptions } from '../values/policy.js';

export type Redact = (event: ObserverEvent) => ObserverEvent | null;

export interface RecordingOptions extends CaptureOptions {
  /** How `.events` reports state. `'off'` also keeps state from the console. Default `'diff'`. */
  stateCapture?: StateCaptureMode;
  /** Runs after the default redaction, on everything that leaves the process. Return `null` to drop the event. */
  redact?: Redact;
  /** Whether consoles may connect. By default they may, unless `NODE_ENV` is `production`. */
  enabled?: boolean;
}

export interface InstrumentOptions extends RecordingOptions {
  /** Also records what steps ask of `ctx.deps`, the clock and randomness, for replays. Flows then get wrappers of their dependencies. */
  replayable?: boolean;
}

/** The options from one source, copied so that nothing can change them later. */
export interface Layer extends Readonly<InstrumentOptions> {
  /** False of a source that only adds redaction, and asks for no console. */
  readonly isForConsole: boolean;
}

/** Throws at a mistake in the options. */
export function layerOf(options: InstrumentOptions, isForConsole: boolean): Layer {
  checkCaptureOptions(options);
  const { redactKeys, exemptKeys, limits, readers, callMethods, stateCapture, redact, enabled } = options;
  if (redact && typeof redact !== 'function')
    throw new TypeError('redact must be a function, such as (event) => event.');
  return {
    redactKeys: redactKeys && [...redactKeys],
    exemptKeys: exemptKeys && [...exemptKeys],
    limits: limits && { ...limits },
    readers: readers && [...readers],
    callMethods,
    stateCapture,
    redact,
    enabled,
    replayable: options.replayable,
    isForConsole,
  };
}

/** Equal for layers that the same line of the app made. */
export const signatureOf = (layer: Layer): string =>
  JSON.stringify(layer, (_key, value: unknown) => (typeof value === 'function' ? String(value) : value));

export const hidesAnything = ({ redactKeys, redact, stateCapture }: Layer): boolean =>
  Boolean(redactKeys?.length) || Boolean(redact) || stateCapture === 'off';

let environment: { values: (string | undefined)[]; layer: Layer } | undefined;

/** The same object until a variable changes. */
export function environmentLayer(): Layer {
  const env = variables();
  const values = [
    env.PROSE_CONSOLE_REDACT_KEYS,
    env.PROSE_CONSOLE_EXEMPT_KEYS,
    env.PROSE_CONSOLE_CALL_METHODS,
    env.PROSE_CONSOLE_REPLAYABLE,
  ];
  if (environment?.values.every((value, index) => value === values[index])) return environment.layer;
  const [redactKeys, exemptKeys, callMethods, replayable] = values;
  const layer: Layer = {
    redactKeys: redactKeys?.split(','),
    exemptKeys: exemptKeys?.split(','),
    callMethods: callMethods !== 'off',
    replayable: replayable === 'on',
    isForConsole: false,
  };
  environment = { values, layer };
  return layer;
}
