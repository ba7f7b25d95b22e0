// What stands between a flow and its dependencies: the journal while the app runs, and the stand-ins in a replay. That
// code is in other bundles, so only functions and plain data cross here.

/** A mark says whose code is running: a watcher's for its flow, and `BEHIND_DEPS` for a dependency. */
export const BEHIND_DEPS = 'behind deps';

export interface WatchedRecording {
  id: string;
  /** As JSON. `key` is the name that the value goes by. */
  encode(key: string, value: unknown, kind?: 'thrown'): string;
  isSecret(name: string): boolean;
  secretsOfEnvironment(): string[];
  scrub(text: string): string;
  /** Microseconds since the execution started. */
  elapsed(): number;
  emitJournal(json: string): void;
}

export interface StepContext {
  state: object;
  meta: { startedAt?: Date; currentStep?: string };
}

export interface ExecutionWatcher {
  /** What the flow is given. */
  deps: unknown;
  hasPublisher(): boolean;
  /** More fields for the mark of a secret, as JSON with a comma in front. */
  labelSecret(secret: unknown): string;
  begin(recording: WatchedRecording): void;
  /** Before each condition and each attempt. */
  enter(context: StepContext, isAttempt: boolean): void;
  /** Takes the watcher's own objects out of what a step returned, before it is recorded. */
  release(result: unknown): void;
  /** The last step has ended, and `map()` may run. */
  leave(): void;
  end(): void;
}

export interface Marks {
  current(): ExecutionWatcher | typeof BEHIND_DEPS | undefined;
  /** Whether a handler is running, and not Prose itself, a condition or `map()`. */
  isInHandler(): boolean;
  within<T>(mark: ExecutionWatcher | typeof BEHIND_DEPS, work: () => T): T;
  /** Gives a function that runs work with the scope and the mark of this moment. */
  capture(): <T>(work: () => T) => T;
}

export type WatchExecution = (deps: unknown, marks: Marks) => ExecutionWatcher;
