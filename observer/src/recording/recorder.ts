import { noteForLauncher } from '../shared/launch-notes.js';
import { quietly } from '../shared/quietly.js';
import { epochTimeOf, monotonicNow } from './clock.js';
import type { EventOfType } from './events.js';
import type { DescribeStart } from './extension-point.js';
import { loadJournal } from './load-journal.js';
import { environmentLayer, signatureOf, type Layer } from './options.js';
import { Recording } from './recording.js';
import { MARKS, type StepScope } from './scope.js';
import { Settings } from './settings.js';
import type { OpenSink } from './sink.js';
import type { ExecutionWatcher, WatchExecution } from './watcher.js';

const REREAD_ENVIRONMENT_MS = 10;

/** The way to the consoles. */
export interface Transport {
  /** Starts to accept consoles, if it has not yet. */
  connect(): void;
  readonly isConnected: boolean;
  /** Ids count the executions that are sent, by which a console knows how many it has missed. */
  nextId(isSent: boolean): string;
  openSink: OpenSink;
}

/** A sink that hears every execution of the thread. */
export interface Exporter {
  openSink: OpenSink;
  needsState: boolean;
}

/** What a runtime knows of an execution at its start. */
export type StartFacts = Omit<EventOfType<'flow.start'>, 'type' | 'ts' | 'value' | 'parent' | 'stateOff'>;

export interface Beginning {
  facts: StartFacts;
  input: unknown;
  parent: StepScope | undefined;
  /** The options of the observers, or of the adapter, that the execution was given. */
  layers: readonly Layer[];
  /** Those observers' `.events`. */
  sinks?: readonly OpenSink[];
  /** For a runtime that has no state. */
  isStateless?: boolean;
  watcher?: ExecutionWatcher;
}

/** Begins a thread's recordings: it settles each one's options, once, and opens its sinks. */
export class Recorder {
  readonly exporters = new Map<string, Exporter>();
  describeStart: DescribeStart | undefined;
  /** The journal's, once it is loaded, or a replay's. */
  watchExecution: WatchExecution | undefined;
  /** From `instrument()` and `instrumentOtel()`. */
  private readonly threadLayers: Layer[] = [];
  private base: Settings | undefined;
  private environmentReadAt = -Infinity;
  private hasBegun = false;

  constructor(private readonly transport: Transport) {}

  /** Whether consoles are accepted. */
  get isConnected(): boolean {
    return this.transport.isConnected;
  }

  addThreadLayer(layer: Layer): void {
    // The preload calls `instrument()` for each `require` of Prose, with nothing new to add.
    const signature = signatureOf(layer);
    if (!layer.redact && !layer.readers && this.threadLayers.some((known) => signatureOf(known) === signature)) return;
    this.threadLayers.push(layer);
    this.base = undefined;
    this.prepare(layer);
  }

  /** Lets consoles connect before the first execution, if one with these options would reach them. */
  prepare(layer: Layer): void {
    this.environmentReadAt = -Infinity;
    if (this.settingsFor([layer]).reachesConsole) this.transport.connect();
  }

  /** Whether an execution with these options would go anywhere. */
  isHeard(layers: readonly Layer[]): boolean {
    return this.exporters.size > 0 || this.settingsFor(layers).reachesConsole;
  }

  /** For an execution that is about to start, if its dependencies are to be recorded. */
  watcherFor(deps: unknown, layers: readonly Layer[]): ExecutionWatcher | undefined {
    if (!this.baseSettings().isReplayable || !this.settingsFor(layers).isReplayable) return undefined;
    return (this.watchExecution ??= loadJournal())(deps, MARKS);
  }

  settingsFor(layers: readonly Layer[], parent?: StepScope): Settings {
    let settings = this.baseSettings();
    for (const layer of parent?.recording.settings.layers ?? []) settings = settings.with(layer);
    for (const layer of layers) settings = settings.with(layer);
    return settings;
  }

  begin({ facts, input, parent, layers, sinks = [], isStateless, watcher }: Beginning): Recording {
    if (!this.hasBegun) {
      noteForLauncher('flow');
      this.environmentReadAt = -Infinity;
    }
    this.hasBegun = true;
    const settings = this.settingsFor(layers, parent);
    const isSent = settings.reachesConsole;
    const exporters = [...this.exporters.values()];
    const isStateWanted = isSent || sinks.length > 0 || exporters.some(({ needsState }) => needsState);
    const tracksState = isStateWanted && settings.tracksState && !isStateless;
    const recording = new Recording(this.transport.nextId(isSent), settings, tracksState, [
      ...(isSent ? [this.transport.openSink] : []),
      ...exporters.map(({ openSink }) => openSink),
      ...sinks,
    ]);
    if (watcher) recording.watchBy(watcher);
    const start: EventOfType<'flow.start'> = {
      type: 'flow.start',
      ...facts,
      ...(isSent && quietly(() => this.describeStart?.((event) => recording.emit(event)))),
      capture: settings.capture,
      ts: epochTimeOf(recording.origin),
      stateOff: !tracksState || undefined,
      // A job that a step only scheduled is not that step's child, though it is redacted as one.
      parent: parent?.isOver ? undefined : parent && { id: parent.recording.id, ...parent.place },
      value: recording.encodeInput(input),
    };
    recording.emit(start, recording.origin);
    return recording;
  }

  /** An app may load a .env file late, so the environment is read again. That is slow, so a burst of executions shares one reading. */
  private baseSettings(): Settings {
    const now = monotonicNow();
    if (this.base && now - this.environmentReadAt < REREAD_ENVIRONMENT_MS) return this.base;
    this.environmentReadAt = now;
    const environment = environmentLayer();
    if (this.base?.layers[0] !== environment) this.base = new Settings([environment, ...this.threadLayers]);
    return this.base;
  }
}
