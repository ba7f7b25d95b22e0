// One execution of a run, from the moment that its `execute()` is called: it gives the flow its stand-ins, and knows
// which recording it repeats.
import { replaceMembers } from '../../../observer/src/journal/members.js';
import { readerOf } from '../../../observer/src/journal/noise.js';
import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import { AS_DATA, MAP_STEP, ROOT_PATH, type NoiseKind } from '../../../observer/src/protocol/journal.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { ExecutionWatcher, StepContext, WatchedRecording } from '../../../observer/src/recording/watcher.js';
import { peek } from '../../../observer/src/values/reflect.js';
import type { Execution, Step } from '../../core/model/execution.js';
import { applyEvent, beginExecution } from '../../core/model/fold.js';
import { nameStandIn, pathOfStandIn, StandIns } from '../stand-ins/deps.js';
import type { Reviver } from '../stand-ins/revive.js';
import { JournalScript } from './journal-script.js';
import { Ledger } from './ledger.js';
import type { Recorded } from './recorded.js';
import { Requests } from './requests.js';
import type { RunState } from './run-state.js';
import { hadPublisher, UnrecordedDeps } from './unrecorded-deps.js';

export class Replayed implements ExecutionWatcher {
  readonly deps: unknown;
  readonly children: Replayed[] = [];
  /** Absent for a flow that the recording does not have. */
  recorded: Recorded | undefined;
  /** Absent until it has started. */
  execution!: Execution;
  requests!: Requests;
  recording!: WatchedRecording;
  step = '';
  /** The step of its parent's that ran it. */
  parentStep = '';
  /** Called as each attempt starts, and as it returns. */
  onAttempt: ((moment: 'start' | 'end') => void) | undefined;
  private script: JournalScript | undefined;
  private standIns: StandIns<Value> | undefined;
  private readonly noiseTaken = new Map<object, number>();
  private hasMeta = false;

  /** Dependencies that a step put together itself are `borrowed`, and are used as they are. */
  constructor(
    readonly run: RunState,
    readonly reviver: Reviver,
    private readonly borrowed?: { deps: unknown },
  ) {
    // Which recording this is, and so what its dependencies did, is known only once it has started.
    const get = (_target: object, key: string | symbol): unknown =>
      this.standIns ? Reflect.get(this.currentDeps(), key) : this.unrecorded().member(key, readerOf(get) === undefined);
    const traps: ProxyHandler<object> = {
      get,
      set: (_target, key, value) => Reflect.set(this.currentDeps(), key, value),
      has: (_target, key) => Reflect.has(this.currentDeps(), key),
      ownKeys: () => Reflect.ownKeys(this.currentDeps()),
      getOwnPropertyDescriptor: (_target, key) => Reflect.getOwnPropertyDescriptor(this.currentDeps(), key),
    };
    this.deps = borrowed ? borrowed.deps : new Proxy({}, traps);
    if (!borrowed) nameStandIn(this.deps as object, ROOT_PATH);
  }

  get recordedStep(): Step | undefined {
    return this.recorded?.execution.steps.find(({ name }) => name === this.step);
  }

  /** `prefix` goes before each path that it reports, and the steps that are `done` are not run. */
  repeat(recorded: Recorded | undefined, prefix: string, done: ReadonlySet<string> = new Set()): void {
    this.recorded = recorded;
    const ledger = new Ledger(recorded, done);
    this.requests = new Requests(this.run, ledger, recorded?.execution.startedAt ?? 0, prefix);
  }

  take(event: ExecutionEvent): void {
    if (event.type === 'flow.start') this.execution = beginExecution(event);
    else applyEvent(this.execution, event);
  }

  hasPublisher(): boolean {
    if (this.borrowed) return Boolean(peek(this.borrowed.deps, 'eventPublisher'));
    const path = `${ROOT_PATH}.eventPublisher`;
    const read = this.script?.read(path);
    return read
      ? read.handle !== undefined
      : !this.script || this.script.knows(path)
        ? hadPublisher(this.recordedStep)
        : true;
  }

  labelSecret(secret: unknown): string {
    return this.run.hidden.labelOf(secret);
  }

  begin(recording: WatchedRecording): void {
    const { run, reviver, requests, recorded } = this;
    this.recording = recording;
    if (!recorded?.journal || recorded.journal.deps) return;
    const stepNames = [...recorded.execution.steps.map(({ name }) => name), MAP_STEP];
    this.script = new JournalScript(recorded.journal, {
      run,
      recording,
      requests,
      reviver,
      stepNames,
      step: () => this.step,
      watchAttempt: () => this.watchAttempt(),
    });
    this.standIns = new StandIns(this.script);
  }

  watchAttempt(): () => boolean {
    const attempt = this.execution.attempts.at(-1);
    return () => attempt?.status !== 'running';
  }

  enter({ meta }: StepContext, isAttempt: boolean): void {
    this.enterStep(meta.currentStep ?? '');
    if (!this.hasMeta && this.recorded) this.restoreMeta(meta, this.recorded);
    this.hasMeta = true;
    if (isAttempt) this.onAttempt?.('start');
  }

  release(result: unknown): void {
    replaceMembers(result, (member) => {
      const path = pathOfStandIn(member);
      const read = path === undefined ? undefined : this.script?.read(path + AS_DATA);
      return read?.value === undefined ? member : this.reviver.revive(read.value, path!);
    });
    const { end } = this.recordedStep?.attempts[(this.execution?.steps.at(-1)?.attempts.length ?? 0) - 1] ?? {};
    if (end !== undefined) this.requests.noteUnawaited(this.step, end);
    this.onAttempt?.('end');
  }

  leave(): void {
    this.enterStep(MAP_STEP);
  }

  end(): void {}

  /** The next recorded reading, if there is one. */
  noise(kind: NoiseKind, reader: string): number | string | undefined {
    const noise = this.recorded?.journal?.noise.find(
      (each) => each.step === this.step && each.kind === kind && each.reader === reader,
    );
    if (!noise) return undefined;
    const taken = this.noiseTaken.get(noise) ?? 0;
    this.noiseTaken.set(noise, taken + 1);
    return noise.values[taken] ?? undefined;
  }

  private enterStep(step: string): void {
    if (step !== this.step) this.script?.endStep();
    this.step = step;
    if (!this.parentStep) this.run.enterStep(step);
  }

  private currentDeps(): object {
    return this.standIns?.at(ROOT_PATH) ?? this.unrecorded().refuse(ROOT_PATH);
  }

  private unrecorded(): UnrecordedDeps {
    const journal = this.recorded?.journal;
    const why =
      journal?.deps === 'borrowed'
        ? 'which the flow that ran this one made. Replay that flow'
        : journal && 'and the app passed no dependencies';
    return new UnrecordedDeps(this.run, this.recordedStep, why);
  }

  /** A run from a later step starts from a checkpoint, of which the handlers must not know. */
  private restoreMeta(meta: StepContext['meta'], { execution, journal }: Recorded): void {
    const { runId, resumed } = execution;
    const startedAt = new Date(journal?.startedAt ?? 0);
    const facts: Record<string, () => unknown> = {
      startedAt: () => {
        if (journal?.startedAt !== undefined) return startedAt;
        this.run.unrecordedNoise.add('the clock');
        return new Date(this.run.improviser.read('clock'));
      },
      ...(!this.parentStep && {
        runId: () => runId,
        isResuming: () => runId && Boolean(resumed),
        idempotencyKey: () => runId && `${runId}:${meta.currentStep}`,
      }),
    };
    for (const [key, get] of Object.entries(facts))
      Object.defineProperty(meta, key, {
        get,
        set() {},
        enumerable: key === 'startedAt' || runId !== undefined,
        configurable: true,
      });
  }
}
