import { AsyncLocalStorage } from 'node:async_hooks';
import { plural } from '../protocol/display.js';
import type { Scope } from '../protocol/events.js';
import { reportSwallowed } from '../shared/quietly.js';
import type { RecordedEvent } from './events.js';
import { hideFromInspection } from './inspection.js';
import type { OutcomeKind, Recording } from './recording.js';
import { makeRoomForFrames, restoreFrameLimit } from './stack-frames.js';

type WithoutScope<Event> = Event extends Scope ? Omit<Event, keyof Scope> : never;
export type ScopedEvent = WithoutScope<RecordedEvent>;

export const MOST_LOG_LINES = 1000;
/** The handler's wrapper, `run` here, and `AsyncLocalStorage`'s own. */
const FRAMES_ADDED = 3;
const FRAMES_ADDED_BY_A_SINK = 5;

const scopes = new AsyncLocalStorage<StepScope | undefined>();

/** The attempt that the running code belongs to. */
export const currentScope = (): StepScope | undefined => scopes.getStore();

export const outsideAnyScope = <T>(work: () => T): T => scopes.run(undefined, work);

/** An attempt, or one branch of it. Its fields are private, so that printing an object which carries it shows nothing. */
export class StepScope {
  readonly #recording: Recording;
  readonly #place: Scope;
  /** Shared by an attempt's branches. */
  readonly #logLines: { count: number; reported: number };
  #isOver = false;

  constructor(recording: Recording, call: number, branch?: number, attempt?: StepScope) {
    this.#recording = recording;
    this.#place = { call, branch };
    this.#logLines = attempt ? attempt.#logLines : { count: 0, reported: 0 };
  }

  get recording(): Recording {
    return this.#recording;
  }

  get place(): Scope {
    return this.#place;
  }

  /** Its handler has settled. What runs in it now was only scheduled by that handler. */
  get isOver(): boolean {
    return this.#isOver;
  }

  set isOver(isOver: boolean) {
    this.#isOver = isOver;
  }

  forBranch(branch: number): StepScope {
    return new StepScope(this.#recording, this.#place.call, branch, this);
  }

  /** Calls the app's function so that it, and all that it starts, belongs to this scope. */
  run<T>(work: (...args: never[]) => T, self?: unknown, args: unknown[] = []): T {
    hideFromInspection(scopes);
    const sink = this.#recording.enclosingSink;
    const frames = FRAMES_ADDED + (sink ? FRAMES_ADDED_BY_A_SINK : 0);
    const raised = makeRoomForFrames(frames);
    try {
      // `Reflect.apply` leaves no frame of its own.
      if (!sink?.within) return scopes.run(this, Reflect.apply, work, self, args) as T;
      const { call, branch } = this.#place;
      return sink.within(call, branch, () => scopes.run(this, Reflect.apply, work, self, args) as T);
    } finally {
      restoreFrameLimit(raised, frames);
    }
  }

  /** Never throws, since it is called from within the app's own code. */
  report(event: ScopedEvent, kind?: OutcomeKind, outcome?: unknown): void {
    try {
      const encodedOutcome = kind && this.#recording.outcome(kind, outcome);
      this.#recording.emit({ ...event, ...this.#place, ...encodedOutcome });
    } catch (error) {
      reportSwallowed(error);
    }
  }

  /** Past the limit, lines are only counted. The count is sent each time it grows tenfold, in case the attempt never ends. */
  log(level: string, parts: unknown[]): void {
    const lines = this.#logLines;
    if (++lines.count <= MOST_LOG_LINES)
      this.report({ type: 'log', level, value: this.#recording.encode(parts, 'logged') });
    else if (lines.count - MOST_LOG_LINES >= 10 * lines.reported) this.#reportDroppedLines('or more ');
  }

  /** The attempt has ended, though code that it started may go on. */
  end(): void {
    this.#isOver = true;
    if (this.#logLines.count > MOST_LOG_LINES) this.#reportDroppedLines('');
  }

  #reportDroppedLines(orMore: string): void {
    const dropped = this.#logLines.count - MOST_LOG_LINES;
    this.#logLines.reported = dropped;
    const text = `${plural(dropped, 'later line')} ${orMore}not recorded. An attempt keeps its first ${plural(MOST_LOG_LINES, 'line')}.`;
    this.report({ type: 'log', level: 'truncated', dropped }, 'value', [text]);
  }
}
