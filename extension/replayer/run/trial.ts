// One run of a recorded execution on the current code, from one of its steps to its end or to where it has to stop.
import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import { MAP_STEP } from '../../../observer/src/protocol/journal.js';
import { dataKeys, unescapeKey } from '../../../observer/src/protocol/values.js';
import type { ExecuteOptions } from '../../../observer/src/runtimes/prose/flow.js';
import { outsideAnyScope } from '../../../observer/src/recording/scope.js';
import type { Execution } from '../../core/model/execution.js';
import { inputAfter, stateAfter } from '../../core/model/state.js';
import type { App } from '../app.js';
import { Reviver } from '../stand-ins/revive.js';
import { clock, realSleep } from '../world/clock.js';
import { Improviser } from '../world/noise.js';
import type { Recorded } from './recorded.js';
import type { ReplayRecorder } from './recorder.js';
import { Replayed } from './replayed.js';
import { RunState } from './run-state.js';

const MOST_TIMERS = 50_000;
/** How long work that a step left running is followed after the flow's end, on the replay's clock. */
const AFTERMATH_MS = 2000;
/** A stream or a library may have real work under way of which the clock knows nothing. */
const PATIENCE_MS = 100;

export interface Start {
  /** The position among the recorded steps of the first that is to run. One past the last runs only `map()`. */
  from: number;
  variant: number;
}

/** The steps that the current flow is to take as done: those before that one, and those that an earlier run had done. */
function stepsDone({ steps, plan, resumed, rerun }: Execution, from: number, current: string[]): string[] {
  const first = steps[0]?.name;
  const isContinued = resumed === true || rerun?.from !== undefined;
  const names = plan?.map(({ name }) => name) ?? current;
  const earlier = !isContinued ? [] : first === undefined ? names : names.slice(0, Math.max(0, names.indexOf(first)));
  const done = [...earlier, ...steps.slice(0, from).map(({ name }) => name)];
  return [...done, ...current.slice(0, current.indexOf(done.at(-1) ?? '') + 1)];
}

export class Trial {
  readonly run: RunState;
  readonly root: Replayed;
  readonly events: ExecutionEvent[] = [];

  constructor(
    private readonly app: App,
    readonly recorded: Recorded,
    readonly start: Start,
  ) {
    const { execution } = recorded;
    const offset = execution.steps[start.from]?.start ?? execution.duration;
    const run = (this.run = new RunState(new Improviser(start.variant, execution.startedAt + offset), app.notes));
    const reviver = new Reviver({
      hidden: run.hidden,
      appClasses: app.ownClasses,
      packageClasses: app.packageClasses,
      readClasses: execution.capture?.readClasses ?? [],
      onUse: (reason) => run.block(reason),
    });
    this.root = new Replayed(run, reviver);
  }

  async execute(recorder: ReplayRecorder): Promise<void> {
    const { root, run, recorded, events, app } = this;
    const { execution } = recorded;
    const { from } = this.start;
    const flow = app.flowNamed(execution.flow)!;
    const done = stepsDone(
      execution,
      from,
      flow.steps.map(({ name }) => name),
    );
    const revisions = execution.steps[from]?.revisionsBefore ?? execution.revisions.length;
    const input = root.reviver.revive(inputAfter(execution, revisions) ?? { $: 'undefined' }, 'input');
    const options = this.options();
    if (done.length || execution.resumed) options.durability = this.checkpoint(input, revisions, done);
    const passedInput =
      execution.ignoredInput === undefined || !options.durability
        ? input
        : root.reviver.revive(execution.ignoredInput, 'input');
    root.repeat(recorded, '', new Set(done));
    recorder.starting = {
      replayed: root,
      events,
      rerun: { of: execution.id, from: done.length ? (execution.steps[from]?.name ?? MAP_STEP) : undefined },
    };

    let hasEnded = false;
    void outsideAnyScope(() => flow.execute(passedInput, undefined, options))
      .catch(() => {})
      .then(() => (hasEnded = true));
    await this.drive(() => hasEnded);
    if (hasEnded) await this.followAftermath();
    run.enterStep('');
    run.isOver = true;
    // What is left of a stopped run gets to its next wait, and then never goes on.
    if (!hasEnded) await clock.settle(() => true);
    clock.clear();
  }

  private async drive(hasEnded: () => boolean): Promise<void> {
    const { run } = this;
    const isDone = (): boolean => hasEnded() || run.isOver;
    for (let timers = 0, waited = 0; ;) {
      await clock.settle(isDone);
      if (isDone()) return;
      if (timers++ > MOST_TIMERS) {
        run.problem = `${run.step} does not end: it goes on setting timers. Look for a loop that waits for ever.`;
      } else if (clock.advance()) {
        continue;
      } else if (waited++ < PATIENCE_MS / 5) {
        await realSleep(5);
        continue;
      } else {
        run.block('waits for something that the recording has no answer to');
      }
      run.stop();
    }
  }

  /** An attempt that timed out goes on, and may make its requests after the flow has ended. */
  private async followAftermath(): Promise<void> {
    const { run } = this;
    const limit = clock.now + AFTERMATH_MS;
    for (let timers = 0; timers < 1000 && !run.isOver && clock.advance(run.isWaiting ? Infinity : limit); timers++)
      await clock.settle(() => run.isOver);
  }

  private options(): ExecuteOptions {
    const { execution } = this.recorded;
    const { timeout, stepTimeout, throwOnError, ...errorHandling } = execution.options ?? {};
    const elapsed = this.start.from ? (execution.steps[this.start.from]?.start ?? execution.duration) : 0;
    return {
      correlationId: execution.callerId,
      timeout: timeout && Math.max(1, timeout - elapsed),
      stepTimeout,
      // An older trace shows this only by a `map()` that ran after a failure.
      throwOnError: throwOnError ?? (execution.outcome.error !== undefined && execution.mapped ? false : undefined),
      errorHandling: execution.options
        ? errorHandling
        : { throwOnMissingDatabase: false, throwOnMissingEventPublisher: false },
      signal: execution.isAborted ? this.callersSignal() : undefined,
    } as ExecuteOptions;
  }

  /** It is aborted as far into the last attempt as the caller's was, or as that attempt returns. */
  private callersSignal(): AbortSignal {
    const { root, recorded } = this;
    const { steps, outcome, duration } = recorded.execution;
    const controller = new AbortController();
    const abort = (): void => controller.abort(root.reviver.revive(outcome.error ?? null, 'the reason of the abort'));
    const step = steps.at(-1);
    const last = step?.attempts.at(-1);
    let attempts = 0;
    if (!step) abort();
    root.onAttempt = (moment) => {
      if (root.step !== step?.name || !last) return;
      if (moment === 'start' && ++attempts === step.attempts.length && last.status !== 'completed')
        clock.after(duration - last.start, abort);
      if (moment === 'end' && last.status === 'completed') void Promise.resolve().then(abort);
    };
    return controller.signal;
  }

  private checkpoint(input: unknown, revisions: number, completedSteps: string[]): ExecuteOptions['durability'] {
    const { execution } = this.recorded;
    const recorded = stateAfter(execution, revisions);
    const state = Object.fromEntries(
      dataKeys(recorded).map((key) => [unescapeKey(key), this.root.reviver.revive(recorded[key]!, unescapeKey(key))]),
    );
    const [runId, now, nothing] = [
      execution.runId ?? 'replay',
      new Date(execution.startedAt),
      (): Promise<void> => Promise.resolve(),
    ];
    const checkpoint = {
      flowName: execution.flow,
      runId,
      input,
      state,
      completedSteps,
      status: 'running',
      createdAt: now,
      updatedAt: now,
    };
    return { runId, store: { load: () => Promise.resolve(checkpoint), save: nothing, delete: nothing } };
  }
}
