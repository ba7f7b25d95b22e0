import type { CaptureFacts } from '../protocol/events.js';
import { isEnabled } from '../shared/launch-notes.js';
import { policyFor, type Policy } from '../values/policy.js';
import { signatureOf, type Layer, type Redact } from './options.js';
import { captureFactsOf } from './start-facts.js';

/** A job that schedules its next run, with a new observer each time, would otherwise pile up layers without end. */
const MOST_LAYERS = 32;

/**
 * What a stack of layers comes to. They are stacked in this order: the environment, `instrument()`, the parent
 * execution's, and the observers'. What any layer hides stays hidden, so adding one can never show more.
 */
export class Settings {
  readonly policy: Policy;
  /** Each function once, in the order of the layers. */
  readonly redactors: Redact[];
  readonly tracksState: boolean;
  readonly showsFullState: boolean;
  /** Some source asked for a console, which OpenTelemetry alone does not, and none has switched that off. */
  readonly reachesConsole: boolean;
  readonly isReplayable: boolean;
  readonly capture: CaptureFacts | undefined;
  private readonly extensions = new WeakMap<Layer, Settings>();

  constructor(readonly layers: readonly Layer[]) {
    const switches = layers.flatMap(({ enabled }) => enabled ?? []);
    this.policy = policyFor(...layers);
    this.redactors = [...new Set(layers.flatMap(({ redact }) => redact ?? []))];
    this.tracksState = layers.every(({ stateCapture }) => stateCapture !== 'off');
    this.showsFullState = layers.some(({ stateCapture }) => stateCapture === 'full');
    const isOn = switches.length ? switches.every(Boolean) : isEnabled();
    this.reachesConsole = isOn && layers.some(({ isForConsole }) => isForConsole);
    this.isReplayable = this.reachesConsole && this.tracksState && layers.some(({ replayable }) => replayable);
    this.capture = captureFactsOf(layers);
  }

  with(layer: Layer): Settings {
    if (this.layers.includes(layer)) return this;
    let extended = this.extensions.get(layer);
    if (!extended) {
      const layers = [...this.layers, layer];
      const distinct = (): Layer[] => [...new Map(layers.map((each) => [signatureOf(each), each])).values()];
      extended = new Settings(layers.length > MOST_LAYERS ? distinct() : layers);
      this.extensions.set(layer, extended);
    }
    return extended;
  }
}
