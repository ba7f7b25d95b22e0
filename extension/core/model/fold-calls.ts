// The part of the fold that makes an attempt's calls.
import type { CallEvent, ExecutionEvent } from '../../../observer/src/protocol/events.js';
import type { Attempt, Call, Execution } from './execution.js';
import { describeSpan } from './span-calls.js';

export function addSpan(
  execution: Execution,
  attempt: Attempt,
  event: ExecutionEvent & { type: 'span' },
  time: number,
): void {
  const { name, depth = 0, branch, value, error } = event;
  const status = error === undefined ? 'completed' : 'failed';
  const span: Call = {
    name,
    depth,
    branch,
    value,
    error,
    status,
    start: event.start / 1000,
    end: time,
    span: { name, value },
  };
  (attempt.calls ??= []).push({ ...span, ...(execution.isImported && describeSpan(value)) });
}

export function applyCallEvent(execution: Execution, attempt: Attempt, event: CallEvent, time: number): void {
  if (event.type === 'call.start') {
    const { number, protocol, driver, name, branch, site, value: request } = event;
    const start = event.start === undefined ? time : event.start / 1000;
    const call: Call = {
      number,
      protocol,
      driver,
      name: name || '(withheld)',
      depth: 0,
      branch,
      site,
      request,
      isBehindDeps: event.isBehindDeps,
      status: 'running',
      start,
    };
    if (execution.status !== 'running') Object.assign(call, { status: 'unknown', end: time });
    (attempt.calls ??= []).push(call);
    return;
  }
  const call = attempt.calls?.findLast(({ number }) => number === event.number);
  if (!call) return;
  call.site ??= event.site;
  if (event.type === 'call.sent') {
    call.request = event.value ?? call.request;
    return;
  }
  call.value = event.value ?? call.value;
  call.error = event.error;
  if (!event.isPartial) Object.assign(call, { status: event.error === undefined ? 'completed' : 'failed', end: time });
}

/** A call may outlive its execution. Until its end comes, if it ever does, nothing is known of that. */
export function leaveCalls({ attempts, duration }: Execution, status: 'unknown' | 'interrupted'): void {
  for (const { calls = [] } of attempts)
    for (const call of calls)
      if (call.status === 'running') Object.assign(call, { status, end: Math.max(call.start, duration) });
}
