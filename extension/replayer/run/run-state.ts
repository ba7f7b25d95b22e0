// What the executions of one run share: the outermost flow's and those of the flows that it runs.
import { getOrAdd } from '../../core/support/maps.js';
import { HiddenValues } from '../stand-ins/hidden.js';
import { clock } from '../world/clock.js';
import type { Improviser } from '../world/noise.js';
import type { Reading } from '../world/surroundings.js';
import { ReplayStopped, SET_IT, StepNotes } from './notes.js';

/** What the modules did as they loaded, which bears on every step. */
export interface LoadNotes {
  readings: Reading[];
  doubts: Set<string>;
}

interface Turn {
  until: number;
  next: (() => void)[];
}

export class RunState {
  /** The outermost flow's current step. */
  step = '';
  stoppedIn: string | undefined;
  /** Nothing that happens from now on counts. */
  isOver = false;
  /** What it took readings of that the recording does not have. */
  readonly unrecordedNoise = new Set<'the clock' | 'randomness'>();
  /** Why this execution cannot be replayed at all. */
  problem: string | undefined;
  /** A variable for an address that was read, and may not be what the app had. */
  address: Reading | undefined;
  /** A variable for an address or a credential that was read, and is not set. */
  unsetAccess: string | undefined;
  readonly hidden = new HiddenValues((reason) => this.block(reason));
  readonly doubtsOfLoad: Set<string>;
  private readonly byStep = new Map<string, StepNotes>();
  private readonly waiting = new Set<Turn>();

  constructor(
    readonly improviser: Improviser,
    { readings, doubts }: LoadNotes,
  ) {
    this.doubtsOfLoad = new Set(doubts);
    for (const reading of readings) this.readVariable(reading, true);
  }

  get notes(): StepNotes {
    return this.isOver ? new StepNotes() : this.notesOf(this.step);
  }

  notesOf(step: string): StepNotes {
    return getOrAdd(this.byStep, step, () => new StepNotes());
  }

  enterStep(step: string): void {
    if (step === this.step || this.isOver) return;
    const reason = this.hidden.endStep();
    if (reason) this.block(reason);
    this.step = step;
  }

  block(reason: string, needsDeps?: boolean): void {
    this.notes.blocked ??= { reason, needsDeps };
  }

  /** Gives the error to throw into the code. */
  stop(): Error {
    if (!this.isOver) this.stoppedIn = this.step;
    this.isOver = true;
    return new ReplayStopped();
  }

  /** For what cannot be answered. */
  refuse(reason: string, needsDeps?: boolean): never {
    this.block(reason, needsDeps);
    throw this.stop();
  }

  abandon(problem: string): never {
    if (!this.isOver) this.problem = problem;
    throw this.stop();
  }

  /** Nearly every app reads settings as it loads, so those count only where the journal shows that they differ. */
  readVariable(reading: Reading, isAtLoad?: boolean): void {
    const { name, kind, isSet, isAsInApp } = reading;
    if (isAsInApp) return;
    if (kind === 'address') this.address ??= reading;
    if (kind !== 'setting' && !isSet) this.unsetAccess ??= name;
    const doubt = `${isAtLoad ? 'is in code that reads' : 'reads'} ${name}, which ${isAsInApp === false ? 'is not' : 'may not be'} what the app had. ${SET_IT}`;
    if (isAtLoad && kind === 'setting' && isAsInApp === false) this.doubtsOfLoad.add(doubt);
    else if (!isAtLoad && (kind === 'setting' || (kind === 'secret' && isSet && isAsInApp === false)))
      this.notes.doubts.add(doubt);
  }

  /**
   * Resolves after this time, but not before an answer that came earlier in the recording and is still awaited. The app's
   * own code took time between its requests, and takes none here, so times alone could turn two answers around.
   */
  inTurn(ms: number, until: number): Promise<void> {
    const turn: Turn = { until, next: [] };
    this.waiting.add(turn);
    return new Promise((resolve) => {
      const take = (): void => {
        for (const other of this.waiting) if (other.until < until) return void other.next.push(take);
        this.waiting.delete(turn);
        if (!this.isOver) resolve();
        for (const next of turn.next) clock.after(0, next);
      };
      clock.after(ms, take);
    });
  }

  get isWaiting(): boolean {
    return this.waiting.size > 0;
  }
}
