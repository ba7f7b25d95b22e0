// Living in one thread with a copy of version 0.1.0, as when the editor has been updated and the app's package has not.
// That version shares a registry of another shape. If the two ignored each other, each flow would be recorded twice,
// and once without the redaction that the app asked of the other copy.
import { AsyncLocalStorage } from 'node:async_hooks';
import { layerOf, type Layer, type RecordingOptions } from './recording/options.js';
import type { Recorder } from './recording/recorder.js';
import type { Sink, SinkContext } from './recording/sink.js';
import { noteObserver, offerToInstrument, type ObserverSource } from './runtimes/prose/observers.js';
import type { ProvideDeps } from './runtimes/prose/rerun/answers.js';
import { quietly } from './shared/quietly.js';
import { EventStream } from './sinks/classic/event-stream.js';
import { serializerFor, type SocketTransport, type Wire } from './sinks/socket.js';

/** What that version makes of each set of options. */
interface OldRecorder {
  options: RecordingOptions;
  events: Pick<EventStream, 'push'>;
}

interface OldTap extends Required<Pick<Sink, 'within' | 'close'>> {
  take(event: string, type: string): void;
}

interface OldRegistry {
  instance: string;
  executions: number;
  scopes: AsyncLocalStorage<unknown>;
  channel?: Wire;
  /** While this is set, an observer of that version puts its recorder here, and records nothing itself. */
  relay?: { recorder?: unknown };
  instrument?: (prototype: object, recorder?: unknown, isForSpans?: boolean) => void;
  openTap?: () => OldTap;
  provideDeps?: ProvideDeps;
}

interface Pipeline {
  transport: SocketTransport;
  recorder: Recorder;
  instrument: (prototype: object, layer: Layer) => void;
}

/** That version's instrument swallows this, and then records nothing of the execution. */
const MUTED = {
  begin(): never {
    throw new Error('A newer copy of prose-observer records this execution.');
  },
};

const sources = new WeakMap<OldRecorder, ObserverSource>();

function sourceOf(old: OldRecorder): ObserverSource {
  const known = sources.get(old);
  if (known) return known;
  const events = new EventStream(1);
  events.subscribe((event) => old.events.push(event));
  const showsFullState = old.options.stateCapture === 'full';
  const source: ObserverSource = {
    layer: layerOf(old.options, true),
    openSink: (execution) => events.openSink(execution, showsFullState),
  };
  sources.set(old, source);
  noteObserver(source);
  return source;
}

const RELAY = {
  set recorder(old: OldRecorder) {
    quietly(() => offerToInstrument(sourceOf(old)));
  },
};

const sinkFor = (tap: OldTap, { id }: SinkContext): Sink => ({
  take: (event, t) => tap.take(serializerFor(id)(event, t), event.type),
  within: (call, branch, run) => tap.within(call, branch, run),
  close: () => tap.close(),
});

/** The old copy then sends through this thread's one socket, and numbers its executions among ours. */
const registryOn = (transport: SocketTransport): OldRegistry => ({
  instance: transport.instance,
  get executions() {
    return transport.sentExecutions;
  },
  set executions(count) {
    transport.sentExecutions = count;
  },
  scopes: new AsyncLocalStorage(),
  channel: transport,
});

export class FirstRelease {
  readonly registry: OldRegistry;
  /** Present if the old copy came first, and has wrapped Prose's builder itself. */
  private readonly oldInstrument: OldRegistry['instrument'];

  constructor(existing: object | undefined, { transport, recorder, instrument }: Pipeline) {
    const registry = (existing as OldRegistry | undefined) ?? registryOn(transport);
    this.registry = registry;
    this.oldInstrument = registry.instrument;
    registry.instrument ??= (prototype, old, isForSpans) => {
      const options = (old as OldRecorder | undefined)?.options ?? {};
      if (!isForSpans) return instrument(prototype, layerOf(options, true));
      instrument(prototype, layerOf({ redactKeys: options.redactKeys }, false));
      recorder.exporters.set('OpenTelemetry', {
        openSink: (execution) => registry.openTap && sinkFor(registry.openTap(), execution),
        needsState: options.stateCapture !== 'off',
      });
    };
  }

  get provideDeps(): ProvideDeps | undefined {
    return this.registry.provideDeps;
  }

  /** This copy is about to wrap a builder that the old one may have wrapped. */
  takeOver(prototype: object): void {
    this.oldInstrument?.(prototype, MUTED);
  }

  /** This copy's instrument starts or stops calling the app's observer. */
  relayObservers(isCalling: boolean): void {
    this.registry.relay = isCalling ? RELAY : undefined;
  }

  /** One of this copy's observers was called, perhaps by the old instrument, which could not apply its options. */
  muteThisExecution(): void {
    const { relay } = this.registry;
    if (relay && relay !== RELAY) relay.recorder = MUTED;
  }
}
