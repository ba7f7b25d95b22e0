// The observer, as a replay uses it: it records each run as the app's executions were recorded, into memory.
import { addHost } from '../../../observer/src/calls/hosts.js';
import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import { ROOT_PATH } from '../../../observer/src/protocol/journal.js';
import { environmentLayer, type Layer } from '../../../observer/src/recording/options.js';
import { Recorder, type Beginning, type Transport } from '../../../observer/src/recording/recorder.js';
import type { Recording } from '../../../observer/src/recording/recording.js';
import { captureScope, MARKS, outsideAnyScope, scopeForCalls } from '../../../observer/src/recording/scope.js';
import { Settings } from '../../../observer/src/recording/settings.js';
import type { ExecutionWatcher } from '../../../observer/src/recording/watcher.js';
import { hooksCalling } from '../../../observer/src/runtimes/prose/hooks.js';
import { REGISTRY_KEY, type Registry } from '../../../observer/src/setup.js';
import { serializerFor } from '../../../observer/src/sinks/socket.js';
import { areEqual } from '../../core/model/equality.js';
import type { Execution } from '../../core/model/execution.js';
import { getOrAdd } from '../../core/support/maps.js';
import { parseJson } from '../json.js';
import { pathOfStandIn } from '../stand-ins/deps.js';
import type { Recorded } from './recorded.js';
import { Replayed } from './replayed.js';

/** The outermost execution of a run, which is about to start. */
export interface Starting {
  replayed: Replayed;
  rerun: { of: string; from?: string };
  /** Gets those of the flows that it runs too. */
  events: ExecutionEvent[];
}

/** The app's own observers and `instrument()` calls do nothing here, so that no replay reaches a console as an execution. */
function silenceObservers(): void {
  const tracer = { isHeard: () => false, begin: () => undefined as never };
  const registry: Registry = {
    instrument() {},
    observe: () => hooksCalling(() => {}),
    trace: () => tracer,
    setExporter() {},
    provideRerunDeps() {},
  };
  Object.assign(globalThis, { [REGISTRY_KEY]: registry });
}

export class ReplayRecorder extends Recorder {
  starting: Starting | undefined;
  private events: ExecutionEvent[] = [];
  private current: Replayed | undefined;
  private readonly settingsByCapture = new Map<string, Settings>();
  private readonly ownLayer = environmentLayer();

  constructor() {
    const instance = `replay${process.pid}x${Math.floor(Math.random() * 1e6)}`;
    let count = 0;
    const transport: Transport = {
      isConnected: false,
      connect() {},
      nextId: () => `${instance}-${++count}`,
      openSink: ({ id }) => this.sinkFor(id),
    };
    super(transport);
    // With this, what Prose does around a transaction's handler belongs to the attempt.
    this.describeStart = () => ({});
    addHost({ currentAttempt: scopeForCalls, captureScope, outsideAnyScope, describeStarts() {} }, false);
    silenceObservers();
  }

  override watcherFor(deps: unknown): ExecutionWatcher | undefined {
    const parent = MARKS.current();
    if (!(parent instanceof Replayed)) return this.starting?.replayed;
    return new Replayed(parent.run, parent.reviver, pathOfStandIn(deps) === ROOT_PATH ? undefined : { deps });
  }

  /** Those of the recording that is being repeated, with this process's own. */
  override settingsFor(): Settings {
    const capture = this.current?.recorded?.execution.capture ?? {};
    const { redactKeys, exemptKeys } = capture;
    const limits = Object.fromEntries(
      Object.entries(capture.limits ?? {}).map(([name, limit]) => [name, limit ?? Infinity]),
    );
    const layer: Layer = { redactKeys, exemptKeys, limits, enabled: true, isForConsole: true };
    return getOrAdd(this.settingsByCapture, JSON.stringify(capture), () => new Settings([this.ownLayer, layer]));
  }

  override begin(beginning: Beginning): Recording {
    const replayed = (this.current = beginning.watcher as Replayed);
    const { starting } = this;
    if (replayed === starting?.replayed) {
      this.events = starting.events;
      return super.begin({
        ...beginning,
        facts: { ...beginning.facts, rerun: starting.rerun, runId: replayed.recorded?.execution.runId },
      });
    }
    const parent = (beginning.parent?.recording.watcher ?? MARKS.current()) as Replayed;
    replayed.parentStep = parent.step;
    if (beginning.parent?.isOver === false) this.pair(parent, replayed, beginning);
    else {
      replayed.run.notes.gaps.add(`starts ${beginning.facts.flow} after its own end, which is recorded apart`);
      replayed.repeat(undefined, '');
    }
    return super.begin(beginning);
  }

  /** The first flow of that name that the step ran and that is not yet repeated, best from the same branch and with the same id. */
  private pair(parent: Replayed, child: Replayed, { facts, parent: scope }: Beginning): void {
    const numbers = parent.recordedStep?.attempts.map(({ number }) => number) ?? [];
    const isOpen = (each: Recorded): boolean => !parent.children.some(({ recorded }) => recorded === each);
    const open = (parent.recorded?.children ?? []).filter(
      (each) =>
        each.execution.flow === facts.flow && numbers.includes(each.execution.parent?.call ?? -1) && isOpen(each),
    );
    const fits = ({ parent: place, callerId }: Execution): boolean =>
      place?.branch === scope?.place.branch && areEqual(callerId, facts.callerId);
    child.repeat(open.find(({ execution }) => fits(execution)) ?? open[0], `${facts.flow} › `);
    parent.children.push(child);
  }

  private sinkFor(id: string): ReturnType<Transport['openSink']> {
    const [replayed, events, serialize] = [this.current!, this.events, serializerFor(id)];
    const { run } = replayed;
    return {
      take(recorded, t) {
        if (run.isOver) return;
        const json = `{${serialize(recorded, t)}`;
        const event = parseJson(json) as ExecutionEvent;
        // The state is sent whole at the start of a run, and a log line is no use of a value.
        const isPassedOn =
          event.type !== 'log' && event.type !== 'flow.input' && (event.type !== 'state' || event.by !== 'between');
        if (isPassedOn && run.step) run.hidden.notePassed(json);
        events.push(event);
        replayed.take(event);
      },
    };
  }
}
