// A console observer records in one of two ways. Given to a plain flow, it works out each execution from the hooks.
// Given to an instrumented flow, which is recorded anyway, it only lends that recording its options and its `.events`.
import { hidesAnything, signatureOf, type Layer } from '../../recording/options.js';
import type { Recorder } from '../../recording/recorder.js';
import { currentScope } from '../../recording/scope.js';
import type { OpenSink } from '../../recording/sink.js';
import { reportSwallowed } from '../../shared/quietly.js';
import { isObject, peek } from '../../values/reflect.js';
import { Attribution } from './attribution.js';
import { HookRecorder } from './hook-recorder.js';
import { callHook, HOOK_NAMES, hooksCalling, type FlowHooks } from './hooks.js';

export interface ObserverSource {
  layer: Layer;
  openSink: OpenSink;
}

const MOST_REMEMBERED = 16;

const sourcesByHook = new WeakMap<object, ObserverSource>();
const hidingLayers = new Map<string, Layer>();
/** Set while an instrumented flow calls the app's own observer, which may be or contain console observers. */
let collected: Set<ObserverSource> | undefined;
let onObserverCall: ((isCalling: boolean) => void) | undefined;

/** Tells `listener` whenever an instrumented flow starts or stops calling the app's observer. */
export function watchObserverCalls(listener: (isCalling: boolean) => void): void {
  onObserverCall = listener;
}

export function noteObserver({ layer }: ObserverSource): void {
  if (!hidesAnything(layer)) return;
  const signature = signatureOf(layer);
  hidingLayers.delete(signature);
  hidingLayers.set(signature, { ...layer, enabled: undefined, isForConsole: false });
  for (const oldest of hidingLayers.keys()) if (hidingLayers.size > MOST_REMEMBERED) hidingLayers.delete(oldest);
}

/** For an execution whose observer cannot be known: it is then redacted as all of the thread's observers would. */
export const everyObserversLayer = (): Layer[] => [...hidingLayers.values()];

/** Says whether an instrumented flow is calling, and has now taken the source. */
export const offerToInstrument = (source: ObserverSource): boolean => collected?.add(source) !== undefined;

/** Makes `sources` the set that console observers add themselves to, and returns the one before. */
export function collectObserversIn(sources: Set<ObserverSource> | undefined): Set<ObserverSource> | undefined {
  const outer = collected;
  collected = sources;
  onObserverCall?.(sources !== undefined);
  return outer;
}

/** Those that show without a call: the observer itself, or one whose hooks were spread into it. */
export function observersIn(observer: unknown): ObserverSource[] {
  if (!isObject(observer)) return [];
  return HOOK_NAMES.flatMap((hook) => sourcesByHook.get(peek(observer, hook) as object) ?? []);
}

/** `beforeRecording` is called before each hook that the observer records by itself. */
export function createHooks(recorder: Recorder, source: ObserverSource, beforeRecording: () => void): FlowHooks {
  const [layers, sinks] = [[source.layer], [source.openSink]];
  const attribution = new Attribution(
    (flow, input) =>
      new HookRecorder(recorder.begin({ facts: { flow: String(flow) }, input, parent: currentScope(), layers, sinks })),
  );
  const hooks = hooksCalling((hook, args) => {
    try {
      if (offerToInstrument(source)) return;
      beforeRecording();
      callHook(attribution, hook, args);
    } catch (error) {
      // Prose would count a finished step as failed, and run it again.
      reportSwallowed(error);
    }
  });
  // eslint-disable-next-line @typescript-eslint/unbound-method
  for (const hook of HOOK_NAMES) sourcesByHook.set(hooks[hook], source);
  noteObserver(source);
  recorder.prepare(source.layer);
  return hooks;
}
