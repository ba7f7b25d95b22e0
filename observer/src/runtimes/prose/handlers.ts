import { isObject, peek, peekText } from '../../values/reflect.js';
import { quietly } from '../../shared/quietly.js';
import { inScope, report, watchOutcome, type Settled, type StepScope } from '../../recording/scope.js';

type Handler = (...args: unknown[]) => unknown;

/** The attempt that each execution is on, by its `ctx.meta`. */
export const currentAttempts = new WeakMap<object, StepScope>();

/** Runs a handler in its attempt's scope. `watch` may return a function that hears how the handler settled. */
function traced(handler: unknown, watch: (scope: StepScope, context: unknown) => Settled, branch?: number): unknown {
  if (typeof handler !== 'function') return handler;
  return function (this: unknown, ...args: unknown[]): unknown {
    const meta = peek(args[0], 'meta');
    const attempt = isObject(meta) ? currentAttempts.get(meta) : undefined;
    if (!attempt) return (handler as Handler).apply(this, args);
    const scope = branch === undefined ? attempt : { ...attempt, branch };
    scope.attempt.hasRun = true;
    const settled = watch(scope, args[0]);
    return inScope(scope, () => watchOutcome(() => (handler as Handler).apply(this, args), settled));
  };
}

/** A handler that settles after its attempt has failed had timed out or been aborted, and went on regardless. */
export const traceHandler = (handler: unknown): unknown =>
  traced(handler, (scope) => (kind, outcome) => {
    if (scope.attempt.hasFailed) report(scope, 'step.late', undefined, [kind, outcome]);
  });

export const traceBranch = (handler: unknown, branch: number): unknown =>
  traced(
    handler,
    (scope) => {
      report(scope, 'branch.start', { name: peekText(handler, 'name') || undefined });
      return (kind, outcome) => report(scope, 'branch.end', undefined, [kind, outcome]);
    },
    branch,
  );

/** Prose publishes what the builder returns, unless it has no `eventType` or there is no publisher. */
export const traceEventBuilder = (builder: unknown, channel: unknown): unknown =>
  traced(
    builder,
    (scope, context) => (kind, event) =>
      quietly(() => {
        if (kind === 'error' || !event) return;
        const unpublished = !peek(event, 'eventType')
          ? 'no-event-type'
          : !peek(peek(context, 'deps'), 'eventPublisher')
            ? 'no-publisher'
            : undefined;
        report(scope, 'step.event', { channel: String(channel), unpublished }, ['value', event]);
      }),
  );
