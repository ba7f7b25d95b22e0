import { isBreakStep, type FlowHooks, type HookContext } from './hooks.js';
import type { HookRecorder } from './hook-recorder.js';
import { LinkedList, type Linked } from './linked-list.js';
import { isObject, peek } from '../../values/reflect.js';

type Phase = 'unbound' | 'step' | 'idle' | 'errored' | 'waiting' | 'ended';
type Close = (hooks: HookRecorder, uncertain: boolean) => void;

interface Run extends Linked<Run> {
  hooks: HookRecorder;
  flowName: string;
  startedAt: number;
  phase: Phase;
  /** Counts this run's hooks, to tell later whether it has moved. */
  moves: number;
  step?: string;
  attempt: number;
  context?: HookContext;
  /** The latest step's result or error. */
  outcome?: unknown;
  /** A retry was given to one of several runs that had failed alike, this one among them. */
  contested?: boolean;
  /** How this run was ended, and which others it could have been. */
  guess?: { close: Close; rivals: [run: Run, moves: number][] };
}

const CLOCK_SLACK_MS = 20;
const MOST_RUNS = 100_000;
const MOST_FOLLOWED_STEPS = 5000;

/** Keeps the runs that pass a test, unless none does: each test is evidence, and none is proof alone. */
function prefer(runs: Run[], test: (run: Run) => unknown): Run[] {
  const passing = runs.length > 1 ? runs.filter(test) : runs;
  return passing.length ? passing : runs;
}

function byStartTime(runs: Run[], ms: number): Run[] {
  const startedAt = Date.now() - ms;
  return prefer(runs, (run) => Math.abs(run.startedAt - startedAt) <= CLOCK_SLACK_MS);
}

/** Prose wraps a thrown value that is not an Error. */
const threw = ({ outcome }: Run, error: unknown): boolean =>
  Object.is(outcome, error) || (!isObject(outcome) && peek(error, 'message') === String(outcome));

/**
 * Works out which execution each hook belongs to when one observer serves many at once.
 * Step hooks carry `ctx.meta`, one object for a whole execution. The rest carry nothing, and are matched
 * against the runs that are between steps. docs/observer.md says when that stays uncertain.
 */
export class Attribution implements FlowHooks {
  private readonly byMeta = new WeakMap<object, Run>();
  /** Runs that could get a hook without a context, longest waiting first, which is the order that promises resume in. */
  private readonly between = new LinkedList<Run>();
  private readonly unbound: Run[] = [];
  /** For each flow, the steps that are known not to be its last. */
  private readonly followed = new Map<string, Set<string>>();
  private followedSteps = 0;
  private latest: Run | undefined;

  constructor(private readonly begin: (flowName: string, input: unknown) => HookRecorder) {}

  onFlowStart(flowName: string, input: unknown): void {
    this.unbound.push(this.open(flowName, input));
  }

  onStepStart(step: string, context: HookContext): void {
    const run = this.enter(step, context);
    // A break condition that throws ends the flow with no step error.
    this.move(run, 'step', isBreakStep(step));
    run.hooks.beginStep('step.start', step, context);
  }

  onStepSkipped(step: string, context: HookContext): void {
    const run = this.enter(step, context);
    this.move(run, 'idle');
    run.hooks.beginStep('step.skip', step, context, true);
  }

  onStepComplete(step: string, result: unknown, ms: number, context: HookContext): void {
    this.leave(step, context, 'idle', result).endStep(step, result, ms, context, !isBreakStep(step));
  }

  onStepError(step: string, error: unknown, ms: number, context: HookContext): void {
    this.leave(step, context, 'errored', error).failStep(step, error, ms, context);
  }

  onStepRetry(step: string, attempt: number, maxAttempts: number, error: unknown): void {
    let runs = [...this.between].filter((run) => run.phase === 'errored' && run.step === step);
    runs = prefer(
      prefer(runs, (run) => run.attempt === attempt),
      (run) => threw(run, error),
    );
    const run = runs[0] ?? this.latest;
    if (!run) return;
    if (runs.length > 1) for (const rival of runs) rival.contested = true;
    this.move(run, 'waiting');
    run.hooks.retry(
      step,
      attempt,
      maxAttempts,
      error,
      runs.some((rival) => rival.flowName !== run.flowName),
    );
  }

  onFlowComplete(flowName: string, state: unknown, ms: number): void {
    let runs = prefer(this.candidates(flowName), (run) => run.phase === 'idle' || run.phase === 'unbound');
    runs = prefer(runs, (run) => !this.followed.get(flowName)?.has(run.step ?? ''));
    runs = prefer(runs, (run) => run.context?.state === state);
    const holdsState = (run: Run): unknown => isObject(state) && run.hooks.recording.state?.holds(state);
    // Runs that stand at the last step with one state finish in the order that they got there, unless a store is awaited.
    const first = runs.length > 1 && !runs.some(isDurable) && runs.find(holdsState);
    runs = first ? [first] : byStartTime(prefer(runs, holdsState), ms);
    this.close(flowName, runs, runs.some(isDurable), (hooks, uncertain) => hooks.complete(state, ms, uncertain));
  }

  onFlowBreak(flowName: string, step: string, value: unknown, ms: number): void {
    let runs = prefer(this.candidates(flowName), (run) => run.step === step && run.phase === 'idle');
    runs = prefer(runs, (run) => peek(run.outcome, '__breakConditionMet') !== false);
    runs = prefer(runs, (run) => Object.is(run.outcome, value));
    const mayReorder = runs.some(isDurable);
    this.close(flowName, mayReorder ? byStartTime(runs, ms) : runs, mayReorder, (hooks, uncertain) =>
      hooks.exit(step, value, ms, uncertain),
    );
  }

  onFlowError(flowName: string, error: unknown, ms: number): void {
    const candidates = this.candidates(flowName);
    const close: Close = (hooks, uncertain) => hooks.fail(error, ms, uncertain);
    const failed = candidates.filter((run) => run.phase === 'errored' && threw(run, error));
    if (failed.length) {
      const run = failed[0]!;
      if (!run.contested)
        return this.close(
          flowName,
          failed.some(isDurable) ? byStartTime(failed, ms) : failed,
          failed.some(isDurable),
          close,
        );
      return this.close(
        flowName,
        [run, ...candidates.filter((rival) => rival.contested && rival !== run)],
        true,
        close,
        true,
      );
    }
    // One signal that stopped several runs gives each the same error, so their order does not matter.
    const stopped = candidates.filter((run) => run.context?.signal?.aborted && run.context.signal.reason === error);
    if (stopped.length) return this.close(flowName, stopped, false, close);
    let runs = byStartTime(candidates, ms);
    runs = prefer(runs, (run) => run.phase !== 'errored' || !(run.outcome instanceof Error));
    // A run that waits to retry ends only by an abort, and a durable one may be waiting for its store.
    const likeliest = prefer(
      prefer(runs, (run) => run.phase !== 'waiting' || run.context?.signal?.aborted),
      (run) => !isDurable(run),
    )[0];
    this.close(flowName, likeliest ? [likeliest, ...runs.filter((run) => run !== likeliest)] : [], true, close);
  }

  private open(flowName: string, input: unknown): Run {
    const startedAt = Date.now();
    const run: Run = {
      hooks: this.begin(flowName, input),
      flowName,
      startedAt,
      phase: 'unbound',
      moves: 0,
      attempt: 0,
    };
    // Only a durability store that never answers can leave a run here for good.
    if (this.between.size > MOST_RUNS) {
      this.between.clear();
      this.unbound.length = 0;
    }
    this.move(run, 'unbound');
    return (this.latest = run);
  }

  private runOf({ meta }: HookContext): Run {
    let run = this.byMeta.get(meta);
    if (!run) {
      // The first step's hook follows `onFlowStart` at once, so the newest unbound run is the one.
      const at = this.unbound.findLastIndex((candidate) => candidate.flowName === meta.flowName);
      run =
        at < 0
          ? (this.latestOpen(meta.flowName) ?? this.open(meta.flowName, undefined))
          : this.unbound.splice(at, 1)[0]!;
      this.byMeta.set(meta, run);
    }
    if (run.phase === 'ended') this.correct(run);
    return run;
  }

  /** For hooks that are called by hand, in an order that Prose never uses. */
  private latestOpen(flowName: string): Run | undefined {
    return this.latest?.flowName === flowName && this.latest.phase !== 'ended' ? this.latest : undefined;
  }

  private enter(step: string, context: HookContext): Run {
    const run = this.runOf(context);
    if (run.step !== step && run.step !== undefined) this.noteFollowed(run.flowName, run.step);
    run.attempt = run.step === step ? run.attempt + 1 : 1;
    run.step = step;
    run.context = context;
    run.outcome = undefined;
    run.contested = false;
    return run;
  }

  private noteFollowed(flowName: string, step: string): void {
    const steps = this.followed.get(flowName) ?? new Set();
    if (steps.has(step)) return;
    if (++this.followedSteps > MOST_FOLLOWED_STEPS) {
      this.followed.clear();
      this.followedSteps = 0;
    }
    this.followed.set(flowName, steps.add(step));
  }

  private leave(step: string, context: HookContext, phase: Phase, outcome: unknown): HookRecorder {
    const run = this.runOf(context);
    run.step = step;
    run.outcome = outcome;
    this.move(run, phase);
    return run.hooks;
  }

  private move(run: Run, phase: Phase, isBetween: boolean = true): void {
    run.phase = phase;
    run.moves++;
    this.between.remove(run);
    if (isBetween) this.between.append(run);
  }

  private candidates(flowName: string): Run[] {
    return [...this.between].filter((run) => run.flowName === flowName);
  }

  /** Ends the first of `runs`. `orderMatters` says that being first is no proof. */
  private close(flowName: string, runs: Run[], orderMatters: boolean, close: Close, isDoubtful?: boolean): void {
    const run = runs[0] ?? this.latestOpen(flowName) ?? this.open(flowName, undefined);
    if (run.phase === 'unbound' && this.unbound.includes(run)) this.unbound.splice(this.unbound.indexOf(run), 1);
    this.move(run, 'ended', false);
    if (runs.length > 1) run.guess = { close, rivals: runs.slice(1).map((rival) => [rival, rival.moves]) };
    if (this.latest === run) this.latest = undefined;
    close(run.hooks, isDoubtful ?? (orderMatters && runs.length > 1));
    if (run.guess) return;
    // Young-generation collections keep a WeakMap's values, which would carry the app's whole state into the old one.
    if (run.context) this.byMeta.delete(run.context.meta);
    run.context = run.outcome = undefined;
    run.hooks.recording.close();
  }

  /** A run that was ended by a guess has gone on, so the ending belongs to a rival that has not. */
  private correct(run: Run): void {
    const { guess } = run;
    run.guess = undefined;
    const still = guess?.rivals.filter(([rival, moves]) => rival.moves === moves).map(([rival]) => rival) ?? [];
    if (guess && still.length) this.close(run.flowName, still, true, guess.close, true);
  }
}

const isDurable = (run: Run): boolean => run.context?.meta.runId !== undefined;
