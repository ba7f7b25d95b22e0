import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { moreFields, type Recording } from './recording.js';
import { isObject, peek } from '../values/reflect.js';
import { shared } from './registry.js';
import type { EventBody, Scope } from '../protocol/events.js';
import { quietly } from '../shared/quietly.js';
import type { BuiltFlow, Chain } from '../runtimes/prose/builder.js';

/** The attempt, or the branch of one, that the running code belongs to. */
export interface StepScope extends Scope {
  recording: Recording;
  /** Shared by an attempt's branches. */
  attempt: { hasRun?: boolean; hasFailed?: boolean; logLines: number };
}

export const { scopes } = shared;

/** Set within a rerun under the debugger. It gives a flow without timeouts, for that flow and for those that it runs. */
export const debuggedRerun = new AsyncLocalStorage<((chain: Chain) => BuiltFlow) | undefined>();

export type Settled = (kind: 'value' | 'error', outcome: unknown) => void;

/** Gives what `work` does, and tells `settled` how that turned out. */
export function watchOutcome(work: () => unknown, settled: Settled): unknown {
  let result: unknown;
  try {
    result = work();
  } catch (error) {
    settled('error', error);
    throw error;
  }
  // A query builder runs each time that it is awaited, so it is turned into a promise once.
  if (!types.isPromise(result) && isObject(result) && (types.isProxy(result) || peek(result, 'then')))
    result = Promise.resolve(result);
  if (types.isPromise(result))
    void Promise.prototype.then.call(
      result,
      (value) => settled('value', value),
      (error) => settled('error', error),
    );
  else settled('value', result);
  return result;
}

export function inScope<T>(scope: StepScope, work: () => T): T {
  const { tap } = scope.recording;
  return scopes.run(scope, tap ? () => tap.within(scope.call, scope.branch, work) : work);
}

export function report(
  { recording, call, branch }: StepScope,
  type: EventBody['type'],
  fields?: object,
  outcome?: ['value' | 'error', unknown],
): void {
  quietly(() =>
    recording.emit(type, moreFields({ call, branch, ...fields }) + (outcome ? recording.field(...outcome) : '')),
  );
}
