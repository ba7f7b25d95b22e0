// Wrappers that run the app's handlers in their attempt's scope. Each adds as few frames as it can, since they show in stacks.
import { isNativePromise, mayBeThenable, NativePromise, relayed, watchResult } from '../../recording/outcomes.js';
import type { OutcomeKind } from '../../recording/recording.js';
import type { StepScope } from '../../recording/scope.js';
import { quietly } from '../../shared/quietly.js';
import { isObject, isPlain, peek, peekItems, peekText } from '../../values/reflect.js';
import { currentAttempts, type Attempt } from './attempt.js';

type Handler = (...args: unknown[]) => unknown;

const MOST_EVENTS = 10_000;

/** There is none when a handler is called by hand, as a test may do through `flow.steps`. */
function enter(context: unknown): Attempt | undefined {
  const meta = peek(context, 'meta');
  const attempt = isObject(meta) ? currentAttempts.get(meta) : undefined;
  if (attempt) attempt.hasRun = true;
  return attempt;
}

const toPromise = (thenable: unknown): Promise<unknown> => NativePromise.resolve(thenable);

export function traceHandler(handler: unknown): unknown {
  if (typeof handler !== 'function') return handler;
  let step: object | undefined;
  return function wrapper(this: unknown, ...args: unknown[]): unknown {
    const attempt = enter(args[0]);
    if (!attempt) return Reflect.apply(handler, this, args);
    // Prose calls `step.handler()`, and the engine names a frame after the property of `this` that holds its function.
    if (!step && isObject(this) && peek(this, 'handler') === wrapper) step = { ...this, handler };
    const result = attempt.scope.run(handler as Handler, step ?? this, args);
    if (!mayBeThenable(result)) {
      attempt.noteResult(result);
      return result;
    }
    // Prose's `await` would do just this, but outside the scope, where a query that starts only now would belong to no step.
    const promise = isNativePromise(result) ? result : attempt.scope.run(toPromise, undefined, [result]);
    attempt.notePromise(promise);
    return promise;
  };
}

function endBranch(branch: StepScope, kind: OutcomeKind, outcome: unknown): void {
  branch.isOver = true;
  branch.report({ type: 'branch.end' }, kind, outcome);
}

/**
 * Prose calls every branch and then waits for them all. If one throws at once, it never waits for those before it: their
 * rejections stay unhandled, and a lazy query among them never runs. So a branch's promise is touched only when Prose asks.
 */
function whenAwaited(thenable: unknown, attempt: Attempt, branch: StepScope): PromiseLike<unknown> {
  const unawaited = (attempt.unawaited ??= new Set()).add(branch);
  const listen = (): Promise<unknown> => relayed(thenable, (kind, outcome) => endBranch(branch, kind, outcome));
  return {
    then(onValue, onError) {
      unawaited.delete(branch);
      return branch.run(listen).then(onValue, onError);
    },
  };
}

export function traceBranch(handler: unknown, position: number): unknown {
  if (typeof handler !== 'function') return handler;
  return function (this: unknown, ...args: unknown[]): unknown {
    const attempt = enter(args[0]);
    if (!attempt) return Reflect.apply(handler, this, args);
    const branch = attempt.scope.forBranch(position);
    branch.report({ type: 'branch.start', name: peekText(handler, 'name') || undefined });
    let result: unknown;
    try {
      result = branch.run(handler as Handler, this, args);
    } catch (error) {
      endBranch(branch, 'error', error);
      throw error;
    }
    if (mayBeThenable(result)) return whenAwaited(result, attempt, branch);
    endBranch(branch, 'value', result);
    return result;
  };
}

/** Prose publishes each event that has an `eventType`, if there is a publisher, with the execution's correlation id. */
function reportEvents(built: unknown, scope: StepScope, channel: unknown, context: unknown): void {
  const hasPublisher =
    scope.recording.watcher?.hasPublisher() ?? Boolean(peek(peek(context, 'deps'), 'eventPublisher'));
  const correlationId = peek(peek(context, 'meta'), 'correlationId');
  for (const event of Array.isArray(built) ? peekItems(built, MOST_EVENTS) : [built]) {
    if (!event) continue;
    const unpublished = !peek(event, 'eventType') ? 'no-event-type' : hasPublisher ? undefined : 'no-publisher';
    const isStamped = !unpublished && (correlationId !== undefined || peek(event, 'correlationId') !== undefined);
    const stamp = { correlationId: { value: correlationId, enumerable: true } };
    const published: unknown =
      isStamped && isObject(event) && isPlain(event)
        ? Object.defineProperties({}, { ...Object.getOwnPropertyDescriptors(event), ...stamp })
        : event;
    scope.report({ type: 'step.event', channel: String(channel), unpublished }, 'value', published);
  }
}

export function traceEventBuilder(builder: unknown, channel: unknown): unknown {
  if (typeof builder !== 'function') return builder;
  return function (this: unknown, ...args: unknown[]): unknown {
    const attempt = enter(args[0]);
    if (!attempt) return Reflect.apply(builder, this, args);
    return watchResult(attempt.scope.run(builder as Handler, this, args), (kind, built) => {
      if (kind === 'value') quietly(() => reportEvents(built, attempt.scope, channel, args[0]));
    });
  };
}
