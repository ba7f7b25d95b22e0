import { AsyncLocalStorage } from 'node:async_hooks';
import { moreFields, type Recording } from '../capture/recording.js';
import type { EventBody, Scope } from '../protocol/events.js';
import { quietly } from '../shared/quietly.js';
import type { BuiltFlow, Chain } from './builder.js';

/** The attempt, or the branch of one, that the running code belongs to. */
export interface StepScope extends Scope {
  recording: Recording;
  /** Shared by an attempt's branches. */
  attempt: { hasRun?: boolean; hasFailed?: boolean; logLines: number };
}

export const scopes = new AsyncLocalStorage<StepScope | undefined>();

/** Set within a rerun under the debugger. It gives a flow without timeouts, for that flow and for those that it runs. */
export const debuggedRerun = new AsyncLocalStorage<((chain: Chain) => BuiltFlow) | undefined>();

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
