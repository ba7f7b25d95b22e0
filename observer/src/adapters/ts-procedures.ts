import { AsyncLocalStorage } from 'node:async_hooks';
import { siteOf } from '../recording/call-site.js';
import { layerOf, type RecordingOptions } from '../recording/options.js';
import { watchOutcome } from '../recording/outcomes.js';
import type { StartFacts } from '../recording/recorder.js';
import type { Tracer } from '../recording/tracer.js';
import { registry } from '../setup.js';
import { isObject, peek } from '../values/reflect.js';
import { captureCaller } from '../shared/caller.js';
import { quietly } from '../shared/quietly.js';
import { PROCEDURE_STEP } from '../shared/step-names.js';
import { Call, type Ending } from '../runtimes/ts-procedures/call.js';
import { watchStream, type StreamWatcher } from '../runtimes/ts-procedures/stream.js';

type Callable = (this: unknown, ...args: unknown[]) => unknown;
type Begin = (params: unknown) => Call | undefined;

/** A call through what `Create` returned, which sees validation as well. Its handler, if it is reached, fills in `call`. */
const directCalls = new AsyncLocalStorage<{ begin: Begin; call?: Call } | undefined>();

const isStream = (value: unknown): value is AsyncIterable<unknown> =>
  typeof peek(value, Symbol.asyncIterator) === 'function';

/** Sees every accepted call, direct or over HTTP. */
function traceHandler(handler: Callable, begin: Begin, streams: boolean): Callable {
  return function (...args) {
    const outer = directCalls.getStore();
    const direct = outer?.begin === begin && !outer.call ? outer : undefined;
    const start = (): StreamWatcher => {
      const call = begin(args[1]);
      if (direct) direct.call = call;
      call?.beginHandler();
      return {
        within: (work) => directCalls.run(undefined, () => (call ? call.within(work) : work())),
        onItem: (item, waitedMs) => call?.noteItem(item, waitedMs),
        onEnd(ending, outcome) {
          call?.endHandler(ending, outcome);
          if (!direct) call?.end(ending, outcome);
        },
      };
    };
    if (streams) {
      const stream = handler.apply(this, args);
      return isStream(stream) ? watchStream(stream, start) : stream;
    }
    const watcher = start();
    return watcher.within(() =>
      watchOutcome(
        () => handler.apply(this, args),
        (kind, outcome) => watcher.onEnd(kind, outcome),
      ),
    );
  };
}

/** Also sees input that is rejected, and a yield that fails validation. */
function traceCallable(callable: Callable, begin: Begin, streams: boolean): Callable {
  return function (...args) {
    const direct: { begin: Begin; call?: Call } = { begin };
    const within = <T>(work: () => T): T => directCalls.run(direct, work);
    const onEnd = (ending: Ending, outcome: unknown): void =>
      (direct.call ?? (ending === 'error' ? begin(args[1]) : undefined))?.end(ending, outcome);
    const result = within(() =>
      watchOutcome(
        () => callable.apply(this, args),
        (kind, outcome) => (streams && kind === 'value') || onEnd(kind, outcome),
      ),
    );
    return streams && isStream(result) ? watchStream(result, () => ({ within, onEnd })) : result;
  };
}

function traceDefinitions(define: Callable, factory: object, tracer: Tracer, streams: boolean): Callable {
  return function wrapper(name, config, handler, ...rest) {
    if (typeof handler !== 'function') return define.call(factory, name, config, handler, ...rest);
    const caller = captureCaller(wrapper);
    let facts: StartFacts | undefined;
    const begin: Begin = (params) =>
      quietly(() => {
        if (!tracer.isHeard()) return undefined;
        facts ??= {
          flow: String(name),
          runtime: 'ts-procedures',
          site: siteOf(caller),
          plan: [{ name: PROCEDURE_STEP, kind: 'step', site: siteOf(caller) }],
        };
        return new Call(tracer.begin(facts, params));
      });
    const made = define.call(factory, name, config, traceHandler(handler as Callable, begin, streams), ...rest);
    const callable = peek(made, 'procedure');
    if (!isObject(made) || typeof callable !== 'function') return made;
    const traced = traceCallable(callable as Callable, begin, streams);
    return { ...made, [String(name)]: traced, procedure: traced };
  };
}

/** Gives a ts-procedures factory whose procedures and streams are traced: `traceProcedures(Procedures())`. */
export function traceProcedures<Factory extends object>(
  factory: Factory,
  options: Omit<RecordingOptions, 'stateCapture'> = {},
): Factory {
  const { Create, CreateStream } = (factory ?? {}) as { Create?: Callable; CreateStream?: Callable };
  if (typeof Create !== 'function')
    throw new TypeError('traceProcedures() takes the factory that Procedures() returns.');
  const tracer = registry().trace(layerOf(options, true), true);
  return {
    ...factory,
    Create: traceDefinitions(Create, factory, tracer, false),
    ...(CreateStream && { CreateStream: traceDefinitions(CreateStream, factory, tracer, true) }),
  };
}
