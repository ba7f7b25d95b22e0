// Puts the pipeline together, once for each thread.
//
// A thread can hold several copies of this package: the preload's, and the app's own as ESM and as CommonJS, each perhaps
// of another version. The first copy that is asked builds the pipeline and leaves a registry in a global. Every entry
// point, of any copy, works through that registry, so each execution is recorded once and with all the options.
import { FirstRelease } from './first-release.js';
import type { Questions } from './protocol/rerun.js';
import type { ExtensionPoint } from './recording/extension-point.js';
import { watchPino, watchUncaughtExceptions } from './recording/logs.js';
import type { Layer } from './recording/options.js';
import { Recorder, type Exporter } from './recording/recorder.js';
import { captureScope, outsideAnyScope, scopeForCalls } from './recording/scope.js';
import type { OpenSink } from './recording/sink.js';
import { createTracer, type Tracer } from './recording/tracer.js';
import { wrapBuilder } from './runtimes/prose/builder.js';
import type { FlowHooks } from './runtimes/prose/hooks.js';
import { createHooks, watchObserverCalls } from './runtimes/prose/observers.js';
import type { ProvideDeps } from './runtimes/prose/rerun/answers.js';
import { mayTrace } from './shared/environment.js';
import { noteForLauncher } from './shared/launch-notes.js';
import { userDirectory } from './shared/locations.js';
import { quietly } from './shared/quietly.js';
import { SocketTransport, type Wire } from './sinks/socket.js';
import { Channel, type LoadAnswers } from './sinks/transport/channel.js';

/** Only functions and plain data cross this. It may gain members, and any other change needs a new key. */
export interface Registry {
  /** Adds options for the whole thread and, given `FlowBuilder.prototype`, traces the flows that are built from now on. */
  instrument(prototype: object | undefined, layer: Layer): void;
  observe(layer: Layer, openSink: OpenSink): FlowHooks;
  /** For the adapters of other runtimes. */
  trace(layer: Layer, isStateless: boolean): Tracer;
  /** Replaces the exporter of this name. */
  setExporter(name: string, exporter: Exporter): void;
  provideRerunDeps(provide: ProvideDeps): void;
  extensionPoint?: ExtensionPoint;
}

export const REGISTRY_KEY = Symbol.for('prose-observer.registry.2');
const FIRST_RELEASE_KEY = Symbol.for('prose-observer.registry.1');

const globals = globalThis as { [REGISTRY_KEY]?: Registry; [FIRST_RELEASE_KEY]?: object };

export function createRegistry(openWire: (instance: string, loadAnswers: LoadAnswers) => Wire): Registry {
  const wrapped = new WeakSet<object>();
  let isInstrumented = false;
  let watchesLogs = false;
  let provideDeps: ProvideDeps | undefined;

  async function loadAnswers(): Promise<Questions> {
    const { answersFor } = await import('./runtimes/prose/rerun/answers.js');
    return answersFor(recorder, () => provideDeps ?? firstRelease.provideDeps);
  }

  function instrument(prototype: object | undefined, layer: Layer): void {
    recorder.addThreadLayer(layer);
    if (!prototype) return;
    if (!isInstrumented) noteForLauncher('prose');
    isInstrumented = true;
    if (layer.isForConsole && !watchesLogs) {
      watchPino();
      watchUncaughtExceptions();
    }
    watchesLogs ||= layer.isForConsole;
    if (wrapped.has(prototype)) return;
    wrapped.add(prototype);
    firstRelease.takeOver(prototype);
    wrapBuilder(prototype, recorder);
  }

  const transport = new SocketTransport((instance) =>
    openWire(instance, () => (isInstrumented ? loadAnswers() : undefined)),
  );
  const recorder = new Recorder(transport);
  const firstRelease = new FirstRelease(globals[FIRST_RELEASE_KEY], { transport, recorder, instrument });
  globals[FIRST_RELEASE_KEY] = firstRelease.registry;
  watchObserverCalls((isCalling) => firstRelease.relayObservers(isCalling));

  return {
    instrument: (prototype, layer) => quietly(() => instrument(prototype, layer)),
    observe: (layer, openSink) => createHooks(recorder, { layer, openSink }, () => firstRelease.muteThisExecution()),
    trace: (layer, isStateless) => createTracer(recorder, layer, isStateless),
    setExporter: (name, exporter) => void recorder.exporters.set(name, exporter),
    provideRerunDeps: (provide) => void (provideDeps = provide),
    extensionPoint: {
      currentAttempt: scopeForCalls,
      captureScope,
      outsideAnyScope,
      describeStarts: (describe) => void (recorder.describeStart = describe),
    },
  };
}

function openChannel(instance: string, loadAnswers: LoadAnswers): Wire {
  if (!mayTrace(userDirectory)) throw new Error("The runtime's permissions leave no way to a console.");
  return new Channel(instance, loadAnswers);
}

export const registry = (): Registry => (globals[REGISTRY_KEY] ??= createRegistry(openChannel));
