// Joins the parts of a replay's process, and carries out one job at a time.
import { MARKS } from '../../observer/src/recording/scope.js';
import { watchConsole } from '../../observer/src/recording/logs.js';
import type { Focus, Job, Outcome } from '../core/features/replay/messages.js';
import { unavailable, type ReplayResult } from '../core/model/replay.js';
import type { CompiledModule, Program, Runtime } from '../core/source/compile/program.js';
import { App, CannotLoad, notesOfLoad } from './app.js';
import { standInForDrivers } from './drivers/install.js';
import { findingsOf } from './judge/findings.js';
import { judge } from './judge/verdict.js';
import { LineCollector } from './lines.js';
import { Loader, mapStacksToSource } from './loader.js';
import { Patches } from './patches.js';
import { RecordedOutside } from './run/recorded-outside.js';
import { readRecordings, type Recorded } from './run/recorded.js';
import { ReplayRecorder } from './run/recorder.js';
import { Replayed } from './run/replayed.js';
import type { RunState } from './run/run-state.js';
import { Trial, type Start } from './run/trial.js';
import { realNow } from './world/clock.js';
import { installGuards } from './world/guards.js';
import { installNoise } from './world/noise.js';
import { Surroundings } from './world/surroundings.js';

/** Of real time, on top of five times what the execution took. Once one loop has been ended, the next gets less. */
const LONGEST_LOOP_MS = 3000;
const LONGEST_NEXT_LOOP_MS = 100;
const TURNS_BETWEEN_LOOKS = 0xfff;

function replayedNow(): Replayed | undefined {
  const mark = MARKS.current();
  return mark instanceof Replayed ? mark : undefined;
}

const runNow = (): RunState | undefined => replayedNow()?.run;

const isEmpty = (collection: unknown): boolean =>
  ((collection as { size?: number } | undefined)?.size ?? Object.keys(collection ?? {}).length) === 0;

export class Engine {
  private readonly recorder = new ReplayRecorder();
  private readonly surroundings: Surroundings;
  private app!: App;
  private trial: Trial | undefined;
  private lines: LineCollector | undefined;
  private isDebugged = false;
  private wasMocked = false;
  private hasEndedLoop = false;
  private turns = 0;
  private deadline = Infinity;

  constructor(private readonly onLoaded: () => void) {
    this.surroundings = new Surroundings({
      readVariable: (reading) => (runNow() ? runNow()!.readVariable(reading) : notesOfLoad()?.readings.push(reading)),
      doubt: (reason) => runNow()?.notes.doubts.add(reason),
    });
    installNoise((kind, reader) => {
      const replayed = replayedNow();
      const recorded = reader && replayed?.noise(kind, reader);
      if (!replayed || (recorded !== undefined && recorded !== '')) return recorded;
      replayed.run.unrecordedNoise.add(kind === 'clock' || kind === 'stopwatch' ? 'the clock' : 'randomness');
      return replayed.run.improviser.read(kind);
    });
    installGuards({
      refuse: (reason) => runNow()?.refuse(`${reason}, which a replay does not do`),
      exit() {
        runNow()?.abandon(`${runNow()?.step} calls process.exit(). Throw an error there instead.`);
        throw new Error('It calls process.exit().');
      },
    });
    standInForDrivers(new RecordedOutside(notesOfLoad));
    new Patches().wrap(JSON, 'parse', (parse, args) => {
      const parsed = parse(...args);
      return String(args[0]).includes('"xhidden') ? (runNow()?.hidden.restore(parsed) ?? parsed) : parsed;
    });
    mapStacksToSource();
    watchConsole();
  }

  /** What a step's timer throws would have ended the app. */
  noteUncaught(error: unknown): void {
    const { run } = this.trial ?? {};
    if (run && !run.isOver && error instanceof Error) run.notes.gaps.add(`leaves an error uncaught (${error.name})`);
  }

  use(program: Program): void {
    this.app = new App(new Loader(program, (module) => this.runtimeFor(module)), this.recorder);
  }

  async carryOut({ recordings, task, wasMocked = false }: Job): Promise<Outcome> {
    this.wasMocked = wasMocked;
    const recorded = readRecordings(recordings);
    if (!recorded) return { result: unavailable('Its events are no longer kept.') };
    try {
      this.isDebugged = task.kind === 'debug';
      if (task.kind !== 'check') return await this.focusOn(recorded, task.focus);
      const { result, trial } = await judge(recorded, (start) => this.run(recorded, start));
      return { result, events: (task.wantsEvents ?? result.verdict === 'changed') ? trial?.events : undefined };
    } catch (error) {
      if (error instanceof CannotLoad) return { result: unavailable(error.message) };
      throw error;
    } finally {
      this.trial = this.lines = undefined;
    }
  }

  private async load({ execution, journal }: Recorded): Promise<void> {
    const { app, surroundings } = this;
    surroundings.reset(journal?.variables, journal?.timeZone);
    this.deadline = this.isDebugged ? Infinity : realNow() + 10 * LONGEST_LOOP_MS;
    try {
      await app.load(execution.flow);
    } catch (error) {
      if (surroundings.fillsInAll) throw error;
      // It may only lack a key or an address, which no replay needs.
      surroundings.fillsInAll = true;
      await app.load(execution.flow).catch(() => {
        surroundings.fillsInAll = false;
        throw error;
      });
    }
    this.onLoaded();
    if (!app.flowNamed(execution.flow)) throw new CannotLoad(notBuilt(execution.flow));
  }

  private async run(recorded: Recorded, start: Start, focus?: Focus): Promise<Trial> {
    if (!start.variant) await this.load(recorded);
    const trial = (this.trial = new Trial(this.app, recorded, start));
    if (this.wasMocked)
      trial.run.doubtsOfLoad.add('ran in a test that replaces code with mocks, and a replay runs the real code');
    const limit =
      (this.hasEndedLoop ? LONGEST_NEXT_LOOP_MS : LONGEST_LOOP_MS) +
      Math.min(5 * recorded.execution.duration, LONGEST_LOOP_MS);
    this.deadline = this.isDebugged ? Infinity : realNow() + limit;
    this.lines = focus && new LineCollector(trial, focus);
    await trial.execute(this.recorder);
    return trial;
  }

  /**
   * Runs up to a step on the current code, so that it gets what the edited steps before it now give. Where those cannot
   * be run, and for a debugger, it starts from the recorded state.
   */
  private async focusOn(recorded: Recorded, focus: Focus): Promise<Outcome> {
    const { steps } = recorded.execution;
    const position = steps.findIndex(({ name }) => name === focus.step);
    const { result, trial: judged } = this.isDebugged
      ? { result: undefined, trial: undefined }
      : await judge(recorded, (start) => this.run(recorded, start));
    if (result?.verdict === 'unavailable' && !judged) return { result };
    const isBefore = (step: string | undefined): boolean => steps.slice(0, position).some(({ name }) => name === step);
    const isReached =
      judged !== undefined &&
      judged.start.from <= position &&
      !isBefore(result?.unknownFrom?.step) &&
      judged.root.execution?.steps.some(({ name }) => name === focus.step);
    const trial = await this.run(recorded, { from: isReached ? judged.start.from : position, variant: 0 }, focus);
    const { values: files, isCut } = this.lines!;
    const caveat = caveatOf(trial, focus.step, !isReached && isBefore(result?.changes[0]?.step), result);
    return { result: result ?? { verdict: 'partial', changes: [], unchecked: [] }, lines: { files, isCut, caveat } };
  }

  private runtimeFor(module: CompiledModule): Omit<Runtime, 'meta'> {
    return {
      loop: (line) => {
        if (++this.turns & TURNS_BETWEEN_LOOKS || realNow() < this.deadline) return;
        // Every loop around this one ends too, even if it catches what is thrown.
        this.turns = -1;
        this.hasEndedLoop = true;
        const problem = `The loop at ${module.file}:${line} does not end. Look at its condition.`;
        runNow()?.abandon(problem);
        throw new Error(problem);
      },
      uses(name, isCollection, value) {
        const run = runNow();
        if (run && (!isCollection || isEmpty(value())))
          run.notes.doubts.add(`uses ${name}, which its module keeps between executions`);
      },
      turn: (probe, outer) => this.lines?.hit(module, probe, outer),
      hit: (probe, turn) => void this.lines?.hit(module, probe, turn),
      value: (probe, turn, value) => (this.lines?.hit(module, probe, turn, { value }), value),
      shouldPause: () => this.lines?.isInFocus() ?? false,
    };
  }
}

const notBuilt = (flow: string): string =>
  `Its file builds no flow named ${flow} as it loads. If a function builds it, call that function at the top level of a file, and name the file in prose-console.json as "replay": { "load": ["FILE"] }. What you pass it there runs for real, and must answer as the app’s did.`;

/** Why a step's values may not be those of the original run. */
function caveatOf(
  trial: Trial,
  step: string,
  skipsChanges: boolean,
  result: ReplayResult | undefined,
): string | undefined {
  const { run, root, start } = trial;
  const findings = findingsOf(root, start.from);
  const upToHere = findings.slice(0, findings.findIndex((finding) => finding.step === step) + 1);
  const reason = run.notesOf(step).blocked?.reason ?? result?.unchecked.find((each) => each.step === step)?.reason;
  const changed = upToHere.find(({ changes }) => changes.length);
  if (run.problem) return run.problem;
  if (reason) return `These may not be the original run’s values. The step ${reason}.`;
  if (run.stoppedIn === step)
    return 'These are the new code’s values, up to a request that the recording has no answer to.';
  if (changed) return `These are the new code’s values. It first differs from the original run at ${changed.step}.`;
  return skipsChanges
    ? 'An earlier step has changed, and cannot be replayed up to here. These start from the recorded state.'
    : undefined;
}
