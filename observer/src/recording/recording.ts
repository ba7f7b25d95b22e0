import { clip } from '../protocol/display.js';
import type { Labels } from '../protocol/events.js';
import { reportSwallowed } from '../shared/quietly.js';
import { encoded, type Encoded } from '../values/encoded.js';
import { Encoder } from '../values/encoder.js';
import type { Snapshot } from '../values/snapshot.js';
import { InputTracker } from '../values/input-tracker.js';
import { Echoes, secretsInEnvironment } from '../values/secrets/echoes.js';
import { StateTracker } from '../values/state-tracker.js';
import { monotonicNow } from './clock.js';
import type { EncodedOutcome, RecordedEvent } from './events.js';
import { Redaction } from './redaction.js';
import type { Settings } from './settings.js';
import type { OpenSink, Sink } from './sink.js';
import type { ExecutionWatcher } from './watcher.js';

export type OutcomeKind = 'value' | 'error';

const LONGEST_LABEL = 500;

/** Plain JavaScript callers pass numbers as ids. */
const label = (id: unknown): string | undefined =>
  typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint'
    ? clip(String(id), LONGEST_LABEL)
    : undefined;

export const labelsOf = (callerId: unknown, runId: unknown, resumed?: boolean): Labels => ({
  callerId: label(callerId),
  runId: label(runId),
  resumed: resumed || undefined,
});

/** One execution's way into the pipeline. Nothing reaches its sinks but through `emit`, and so through redaction. */
export class Recording {
  readonly origin = monotonicNow();
  /** For a runtime whose state can be watched. It is gone once the recording is closed. */
  state: StateTracker | undefined;
  /** Likewise. */
  input: InputTracker | undefined;
  /** The sink that wants to run each handler, if there is one. */
  readonly enclosingSink: Sink | undefined;
  watcher: ExecutionWatcher | undefined;
  private readonly sinks: Sink[];
  private readonly redaction: Redaction;
  private echoes: Echoes | undefined;
  private characters = 0;

  constructor(
    readonly id: string,
    readonly settings: Settings,
    tracksState: boolean,
    openSinks: readonly OpenSink[],
  ) {
    const { policy, redactors } = settings;
    this.echoes = new Echoes(policy.keys.names);
    this.state = tracksState ? new StateTracker(policy, this.echoes) : undefined;
    const context = { id, isRevised: redactors.length > 0, stateSize: () => this.state?.fullSize ?? 0 };
    this.sinks = openSinks.map((open) => open(context)).filter((sink) => sink !== undefined);
    this.enclosingSink = this.sinks.find((sink) => 'within' in sink);
    this.redaction = new Redaction(id, settings, deliverTo(this.sinks));
  }

  /** About how large the values that it has seen are, with what truncation left out. */
  get size(): number {
    return this.characters + (this.state?.fullSize ?? 0);
  }

  /** A reading of `monotonicNow` as events give it: in microseconds since the start. */
  timeOf(now: number = monotonicNow()): number {
    return Math.round((now - this.origin) * 1000);
  }

  encode(value: unknown, kind?: 'thrown' | 'logged'): Encoded {
    return encoded(this.snapshot(value, kind).json);
  }

  encodeInput(input: unknown): Encoded {
    const snapshot = this.snapshot(input);
    if (this.state) this.input = new InputTracker(snapshot, this.settings.policy, this.echoes);
    return encoded(snapshot.json);
  }

  outcome(kind: OutcomeKind, outcome: unknown): EncodedOutcome {
    return kind === 'value' ? { value: this.encode(outcome) } : { error: this.encode(outcome, 'thrown') };
  }

  watchBy(watcher: ExecutionWatcher): void {
    const { keys } = this.settings.policy;
    this.watcher = watcher;
    this.echoes!.label = (secret) => watcher.labelSecret(secret);
    watcher.begin({
      id: this.id,
      encode: (key, value, kind) => this.snapshot(value, kind, key).json,
      isSecret: (name) => keys.key(name).secrecy === 'secret',
      secretsOfEnvironment: () => secretsInEnvironment(keys.names),
      scrub: (text) => keys.name(text),
      elapsed: () => this.timeOf(),
      emitJournal: (json) => this.emit({ type: 'journal', value: encoded(json) }),
    });
  }

  emit(event: RecordedEvent, now?: number): void {
    this.redaction.take(event, this.timeOf(now));
  }

  /** A timer that a step started keeps the step's scope alive, and with it this object, so it lets go of all that it can. */
  close(): void {
    this.state = undefined;
    this.input = undefined;
    if (!this.echoes?.learned && !this.watcher) this.echoes = undefined;
    this.redaction.close();
    for (const sink of this.sinks) sink.close?.();
  }

  private snapshot(value: unknown, kind?: 'thrown' | 'logged', key: string = ''): Snapshot {
    const { policy } = this.settings;
    const echoes = this.echoes ?? new Echoes(policy.keys.names);
    const snapshot = new Encoder(policy, echoes).snapshot(key, value, undefined, kind);
    this.characters += snapshot.json.length + snapshot.omitted;
    return snapshot;
  }
}

/** One sink's failure does not keep an event from the others. */
const deliverTo =
  (sinks: Sink[]): Sink['take'] =>
  (event, t, asReturned) => {
    for (const sink of sinks) {
      try {
        sink.take(event, t, asReturned);
      } catch (error) {
        reportSwallowed(error);
      }
    }
  };
