import { layerOf, type InstrumentOptions } from './recording/options.js';
import { prototypeOf } from './runtimes/prose/builder.js';
import { registry } from './setup.js';
import { isEnabled } from './shared/launch-notes.js';

/**
 * Traces every flow that is built from now on. It is for an app that is not started with the preload.
 * The options apply to every execution of this thread. Calling it again adds to them.
 */
export function instrument(FlowBuilder: { prototype: object }, options: InstrumentOptions = {}): void {
  const prototype = prototypeOf(FlowBuilder, 'instrument');
  // Where this call traces nothing, a preload or an observer still may, and the redaction holds for those.
  if (options.enabled ?? isEnabled()) registry().instrument(prototype, layerOf(options, true));
  else registry().instrument(undefined, { ...layerOf(options, false), enabled: undefined });
}
