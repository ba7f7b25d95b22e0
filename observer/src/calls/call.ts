// One call of a step's, from its start to its end. Nothing here throws.
import type { CallProtocol, Site } from '../protocol/events.js';
import type { CallingAttempt } from '../recording/extension-point.js';
import { makeRoomForFrames, restoreFrameLimit } from '../recording/stack-frames.js';
import { variables } from '../shared/environment.js';
import { quietly } from '../shared/quietly.js';
import { Secret } from '../values/secrets/secret.js';
import { appSite } from './app-site.js';
import { currentAttempt, inCurrentScope, type Method } from './hosts.js';

export const MOST_CALLS = 1000;
export const MOST_ROWS = 1000;
/** Once an execution has recorded this many characters, its calls go without bodies and rows. */
const MOST_RECORDED = 32 * 2 ** 20;
const LONGEST_NAME = 300;
/** At most, between the app and the driver: a promise wrapper, the connection under it, and their ways out of the scope. */
const FRAMES_ADDED = 8;

export interface Request {
  protocol: CallProtocol;
  driver: string;
  name: string;
  value?: object;
}

/** Makes a response's value of what the driver gave. */
export type Describe<Result> = (result: Result) => object;

const tallies = new WeakMap<object, { count: number; reported: number }>();

/** Past the limit, calls are only counted. The count is sent each time it grows tenfold, in case the attempt never ends. */
function takeNumber(attempt: CallingAttempt): number | undefined {
  const tally = tallies.get(attempt.shared) ?? { count: 0, reported: 0 };
  tallies.set(attempt.shared, tally);
  if (tally.count++ < MOST_CALLS) return tally.count - 1;
  if (tally.count - MOST_CALLS < 10 * tally.reported) return undefined;
  const report = (): void =>
    attempt.report({ type: 'call.dropped', dropped: (tally.reported = tally.count - MOST_CALLS) });
  attempt.shared.onEnd = report;
  report();
  return undefined;
}

/** On one line. The whole of a longer one goes in the request. */
export const nameFor = (text: string): string =>
  text
    .slice(0, 4 * LONGEST_NAME)
    .replace(/\s+/g, ' ')
    .trim()
    .slice(0, LONGEST_NAME);

export class Call {
  /** Why bodies, rows and parameters are left out, if they are. */
  readonly leftOut: 'switched off' | 'too much recorded' | undefined;
  onOver: (() => void) | undefined;
  private readonly startedAt: number;
  private readonly isBehindDeps: true | undefined;
  private hasSite: boolean;
  private hasStarted = false;
  private hasEnded = false;

  private constructor(
    readonly attempt: CallingAttempt,
    private readonly number: number,
    private site: Site | undefined,
  ) {
    this.hasSite = site !== undefined;
    this.startedAt = attempt.elapsed();
    this.isBehindDeps = attempt.isBehindDeps?.() || undefined;
    const isFull = attempt.recordedSize() > MOST_RECORDED;
    this.leftOut =
      variables().PROSE_CONSOLE_CALLS === 'without-values' ? 'switched off' : isFull ? 'too much recorded' : undefined;
  }

  /** Gives nothing outside a step, or past the limit. `wrapper` is the function that the driver's caller called. */
  static open(wrapper: (...args: never[]) => unknown): Call | undefined {
    const attempt = currentAttempt();
    const number = attempt && takeNumber(attempt);
    return attempt && number !== undefined
      ? new Call(
          attempt,
          number,
          quietly(() => appSite(wrapper)),
        )
      : undefined;
  }

  get isOver(): boolean {
    return this.hasEnded;
  }

  /** Hides a value that goes by a secret name. */
  named(name: string | undefined, value: unknown): unknown {
    const isHidden = name !== undefined && value !== null && value !== undefined && this.attempt.isSecret(name);
    return isHidden && typeof value !== 'boolean' ? new Secret(value) : value;
  }

  /** A second time, it replaces the request's value. */
  start(describe: () => Request): void {
    const request = quietly(describe);
    if (!request) return;
    const { protocol, driver, name, value } = request;
    const { number, site, startedAt: start, isBehindDeps } = this;
    const kind = value && 'value';
    if (this.hasStarted) this.attempt.report({ type: 'call.sent', number }, kind, value);
    else
      this.attempt.report(
        { type: 'call.start', number, protocol, driver, name, site, start, isBehindDeps },
        kind,
        value,
      );
    this.hasStarted = true;
    this.site = undefined;
  }

  progress(describe: () => object): void {
    if (!this.hasEnded) this.finish('value', quietly(describe), true);
  }

  end(describe: () => object): void {
    if (!this.hasEnded) this.finish('value', quietly(describe));
  }

  fail(error: unknown): void {
    if (!this.hasEnded) this.finish('error', error);
  }

  /** For a driver that answers at once. */
  around<Result>(work: () => Result, describe: Describe<Result>): Result {
    const result = this.failing(work);
    this.end(() => describe(result));
    return result;
  }

  /** A driver may throw before it has sent anything. */
  failing<Result>(work: () => Result): Result {
    const raised = makeRoomForFrames(FRAMES_ADDED);
    try {
      return work();
    } catch (error) {
      this.fail(error);
      throw error;
    } finally {
      restoreFrameLimit(raised, FRAMES_ADDED);
    }
  }

  /** Stands for a callback that takes an error and a result. */
  callback<Result>(original: Method, describe: (result: Result, ...rest: never[]) => object): Method {
    const inScope = inCurrentScope(original);
    const settle = (error: unknown, ...results: unknown[]): void =>
      error ? this.fail(error) : this.end(() => (describe as Method)(...results) as object);
    return function (...args) {
      (settle as Method)(...args);
      return Reflect.apply(inScope, this, args);
    };
  }

  /**
   * Stands for a promise, and must be passed on in its place. Drizzle and Knex start a query from a `then` that `await`
   * calls, where no frame of the app's is on the stack. But when the promise settles, the engine can tell who awaits it.
   */
  promise<Result>(promise: PromiseLike<Result>, onValue: (result: Result) => void): PromiseLike<Result> {
    const fulfilled = (result: Result): Result => {
      this.findSite(fulfilled);
      quietly(() => onValue(result));
      return result;
    };
    const rejected = (error: unknown): never => {
      this.findSite(rejected);
      this.fail(error);
      throw error;
    };
    return promise.then(fulfilled, rejected);
  }

  /** A call that has ended already sends the site by itself. */
  findSite(above: (...args: never[]) => unknown): void {
    if (this.hasSite) return;
    this.site = quietly(() => appSite(above));
    this.hasSite = this.site !== undefined;
    if (this.site && this.hasEnded) this.attempt.report({ type: 'call.sent', number: this.number, site: this.site });
  }

  private finish(kind: 'value' | 'error', outcome: unknown, isPartial?: true): void {
    this.hasEnded = !isPartial;
    if (this.hasEnded) this.onOver?.();
    this.attempt.report({ type: 'call.end', number: this.number, site: this.site, isPartial }, kind, outcome);
    this.site = undefined;
  }
}
