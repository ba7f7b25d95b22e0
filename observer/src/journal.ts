// The entry of the code that records dependencies, the clock and randomness. It is loaded only where that is turned on.
import { DependencyUse } from './journal/dependency-use.js';
import { Entries } from './journal/entries.js';
import { interceptNoise, readerOf } from './journal/noise.js';
import { Secrets } from './journal/secrets.js';
import { Handle, handleOf, unwrapped } from './journal/wrappers.js';
import { MAP_STEP, ROOT_PATH, type Journal } from './protocol/journal.js';
import {
  BEHIND_DEPS,
  type ExecutionWatcher,
  type Marks,
  type StepContext,
  type WatchedRecording,
  type WatchExecution,
} from './recording/watcher.js';
import { quietly } from './shared/quietly.js';
import { isObject, peek } from './values/reflect.js';

/** Known from the first execution on. */
let knownMarks: Marks | undefined;

class JournalKeeper implements ExecutionWatcher {
  readonly deps: unknown;
  readonly use: DependencyUse;
  /** A condition or `map()` may be running. Otherwise, what reads the clock outside a handler is Prose. */
  mayRunAppCode = false;
  private readonly secrets: Secrets;
  private readonly facts: Pick<Journal, 'deps' | 'isBehindDeps'> = {};
  private state: object | undefined;

  constructor(given: unknown, marks: Marks) {
    const mark = marks.current();
    const parent = mark instanceof JournalKeeper && !mark.use.entries?.hasBeenSent ? mark : undefined;
    this.secrets = parent?.secrets ?? new Secrets();
    this.use = new DependencyUse(marks);
    this.facts.isBehindDeps = mark === BEHIND_DEPS || undefined;
    // Dependencies that a step put together are its own code, which a replay runs again.
    if (parent && handleOf(given)?.path !== ROOT_PATH) this.facts.deps = 'borrowed';
    else if (!isObject(given)) this.facts.deps = 'none';
    this.deps = this.facts.deps ? given : new Handle(unwrapped(given) as object, ROOT_PATH, this.use).wrapper;
  }

  hasPublisher(): boolean {
    return Boolean(peek(unwrapped(this.deps), 'eventPublisher'));
  }

  labelSecret(secret: unknown): string {
    return this.secrets.label(secret, this.use.entries?.step ?? '');
  }

  begin(recording: WatchedRecording): void {
    this.use.entries = new Entries(recording, this.secrets);
    Object.assign(this.use.entries.journal, this.facts);
  }

  enter({ meta, state }: StepContext, isAttempt: boolean): void {
    const { entries } = this.use;
    if (!entries) return;
    this.state = state;
    this.mayRunAppCode = !isAttempt || Boolean(meta.currentStep?.startsWith('break_'));
    entries.step = meta.currentStep ?? '';
    entries.journal.startedAt ??= meta.startedAt?.getTime();
  }

  release(result: unknown): void {
    this.use.release(result);
    const { state = {} } = this;
    if (Object.keys(state).some((key) => handleOf(peek(state, key)))) this.use.release(state);
  }

  leave(): void {
    this.mayRunAppCode = true;
    if (this.use.entries) this.use.entries.step = MAP_STEP;
  }

  end(): void {
    this.state = undefined;
    this.use.entries?.send();
  }
}

quietly(() =>
  interceptNoise((kind, above, real) => {
    const value = real();
    const keeper = knownMarks?.current();
    // Finding the reader takes a stack, which costs far more than the reading.
    const mayBeApp =
      keeper instanceof JournalKeeper && (keeper.mayRunAppCode || kind === 'random' || knownMarks!.isInHandler());
    const reader = mayBeApp && quietly(() => readerOf(above));
    if (reader) keeper.use.entries?.addNoise(kind, reader, value);
    return value;
  }),
);

export const watchExecution: WatchExecution = (deps, marks) => new JournalKeeper(deps, (knownMarks = marks));
