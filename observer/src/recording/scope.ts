import { AsyncLocalStorage } from 'node:async_hooks';
import { plural } from '../protocol/display.js';
import type { Scope } from '../protocol/events.js';
import { reportSwallowed } from '../shared/quietly.js';
import type { CallingAttempt } from './extension-point.js';
import type { EncodedOutcome, ScopedEvent } from './events.js';
import { hideFromInspection } from './inspection.js';
import type { OutcomeKind, Recording } from './recording.js';
import { makeRoomForFrames, restoreFrameLimit } from './stack-frames.js';
import { BEHIND_DEPS, type Marks } from './watcher.js';

export const MOST_LOG_LINES = 1000;
/** The handler's wrapper, `run` here, and `AsyncLocalStorage`'s own. */
const FRAMES_ADDED = 3;
const FRAMES_ADDED_BY_A_SINK = 5;

/**
 * Prose's own work for an attempt: `db.transaction()` around the handler, or publishing its events. Its calls are the
 * attempt's. For all else, such as logs and child flows, it is as if there were no attempt.
 */
class AroundHandler {
  constructor(
    readonly attempt: StepScope,
    readonly outer: StepScope | undefined,
  ) {}
}

type Mark = ReturnType<Marks['current']>;

/** Says whose code is running, and leaves the scope as it is. */
class Marked {
  constructor(
    readonly inner: StepScope | AroundHandler | undefined,
    readonly mark: Mark,
  ) {}
}

const scopes = new AsyncLocalStorage<StepScope | AroundHandler | Marked | undefined>();

function unmarkedStore(): StepScope | AroundHandler | undefined {
  const store = scopes.getStore();
  return store instanceof Marked ? store.inner : store;
}

/** The attempt that the running code belongs to. */
export function currentScope(): StepScope | undefined {
  const scope = unmarkedStore();
  return scope instanceof AroundHandler ? scope.outer : scope;
}

export const MARKS: Marks = {
  current() {
    const store = scopes.getStore();
    if (store instanceof Marked) return store.mark;
    return (store instanceof AroundHandler ? store.attempt : store)?.recording.watcher;
  },
  isInHandler: () => !(scopes.getStore() instanceof Marked),
  within(mark, work) {
    hideFromInspection(scopes);
    return scopes.run(new Marked(unmarkedStore(), mark), work);
  },
  capture: captureScope,
};

/** For the rest of this turn of Prose's executor, and all that it starts. */
export const enterAround = (attempt: StepScope): void => scopes.enterWith(new AroundHandler(attempt, currentScope()));

/** Gives the function that undoes any `enterAround` of this turn, which must not reach the caller of `execute()`. */
export function saveScope(): () => void {
  const saved = scopes.getStore();
  return () => void (scopes.getStore() !== saved && scopes.enterWith(saved));
}

/** What an attempt left running, such as a pool's socket, serves other executions later. So its calls end with it. */
export function scopeForCalls(): StepScope | undefined {
  const store = unmarkedStore();
  const scope = store instanceof AroundHandler && store.attempt.isOver ? store.outer : store;
  const attempt = scope instanceof AroundHandler ? scope.attempt : scope;
  return attempt?.isOver === false && attempt.recording.settings.reachesConsole ? attempt : undefined;
}

/** Gives a function that runs work in the scope of this moment, or in none if there is none now. */
export function captureScope(): <T>(work: () => T) => T {
  const scope = scopes.getStore();
  return (work) => scopes.run(scope, work);
}

export const outsideAnyScope = <T>(work: () => T): T => scopes.run(undefined, work);

/** An attempt, or one branch of it. Its fields are private, so that printing an object which carries it shows nothing. */
export class StepScope implements CallingAttempt {
  readonly #recording: Recording;
  readonly #place: Scope;
  /** Shared by an attempt's branches. */
  readonly #shared: { count: number; reported: number; onEnd?: () => void };
  #isOver = false;

  constructor(recording: Recording, call: number, branch?: number, attempt?: StepScope) {
    this.#recording = recording;
    this.#place = { call, branch };
    this.#shared = attempt ? attempt.#shared : { count: 0, reported: 0 };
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

  get shared(): { onEnd?: () => void } {
    return this.#shared;
  }

  elapsed(): number {
    return this.#recording.timeOf();
  }

  recordedSize(): number {
    return this.#recording.size;
  }

  isSecret(name: string): boolean {
    return this.#recording.settings.policy.keys.key(name).secrecy === 'secret';
  }

  isBehindDeps(): boolean {
    return MARKS.current() === BEHIND_DEPS;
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

  /** Takes the event over. It never throws, since it is called from within the app's own code. */
  report(event: ScopedEvent, kind?: OutcomeKind, outcome?: unknown): void {
    try {
      // Completed in place: to spread events of so many shapes costs more than all else that is done with them.
      const scoped = event as ScopedEvent & Scope & EncodedOutcome;
      scoped.call = this.#place.call;
      scoped.branch = this.#place.branch;
      if (kind) scoped[kind] = this.#recording.encode(outcome, kind === 'error' ? 'thrown' : undefined);
      this.#recording.emit(scoped);
    } catch (error) {
      reportSwallowed(error);
    }
  }

  /** Past the limit, lines are only counted. The count is sent each time it grows tenfold, in case the attempt never ends. */
  log(level: string, parts: unknown[]): void {
    const lines = this.#shared;
    if (++lines.count <= MOST_LOG_LINES)
      this.report({ type: 'log', level, value: this.#recording.encode(parts, 'logged') });
    else if (lines.count - MOST_LOG_LINES >= 10 * lines.reported) this.#reportDroppedLines('or more ');
  }

  /** The attempt has ended, though code that it started may go on. */
  end(): void {
    this.#isOver = true;
    this.#shared.onEnd?.();
    if (this.#shared.count > MOST_LOG_LINES) this.#reportDroppedLines('');
  }

  #reportDroppedLines(orMore: string): void {
    const dropped = this.#shared.count - MOST_LOG_LINES;
    this.#shared.reported = dropped;
    const text = `${plural(dropped, 'later line')} ${orMore}not recorded. An attempt keeps its first ${plural(MOST_LOG_LINES, 'line')}.`;
    this.report({ type: 'log', level: 'truncated', dropped }, 'value', [text]);
  }
}
