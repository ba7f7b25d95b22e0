import type { LiveConsole } from '../../extension/core/workspace/live-console.js';
import { PROCESS } from './console.js';

export interface Made {
  flow?: string;
  input?: unknown;
  callerId?: string;
  ts?: number;
  ms?: number;
  /** Each step's result, by its name. */
  steps?: Record<string, unknown>;
  /** Fails the last step. */
  error?: [name: string, message: string];
  isRunning?: boolean;
}

export function eventsOf(
  id: string,
  { flow = 'order', input = {}, steps = { only: {} }, ms = 1, ts = Date.now(), callerId = id, ...rest }: Made,
) {
  const error = rest.error && { $error: true, name: rest.error[0], message: rest.error[1] };
  const names = Object.keys(steps);
  return [
    { type: 'flow.start', flow, ts, value: input, callerId },
    ...names.flatMap((step) => [
      { type: 'step.start', step },
      error && step === names.at(-1)
        ? { type: 'step.error', step, error }
        : { type: 'step.end', step, value: steps[step], merged: true },
    ]),
    ...(rest.isRunning ? [] : [{ type: 'flow.end', status: error ? 'failed' : 'completed', error }]),
  ].map((event, index, all) => ({ id, t: Math.round((1000 * ms * index) / (all.length - 1)), ...event }));
}

/** Gives a console executions, by their ids, as a process would send them. */
export function feed({ intake }: LiveConsole, executions: Record<string, Made>, process: object = {}) {
  const source = intake.open({ ...PROCESS, ...process });
  let { seq } = source;
  const events = Object.entries(executions).flatMap(([id, made]) => eventsOf(id, made));
  intake.receive(source, events.map((event) => JSON.stringify({ seq: ++seq, ...event })).join('\n'));
}

/** Executions `first` to `last` of a process, as its observer would number them. Each has four events. */
export function wireLines(instance: string, first: number, last: number, make: (n: number) => Made = () => ({})) {
  const numbers = Array.from({ length: last - first + 1 }, (_, index) => first + index);
  const events = numbers.flatMap((n) => eventsOf(`${instance}-${n}`, make(n)));
  return events.map((event, index) => `${JSON.stringify({ seq: 4 * (first - 1) + index + 1, ...event })}\n`).join('');
}

/** Gives a console some of the executions of the process `app`, as when it sends its backlog. */
export function send({ intake }: LiveConsole, first: number, last: number, make?: (n: number) => Made) {
  intake.receive(intake.open({ ...PROCESS, instance: 'app' }), wireLines('app', first, last, make));
}

export const many = (count: number, make: (n: number) => Made = () => ({}), prefix = 'e') =>
  Object.fromEntries(
    Array.from({ length: count }, (_, n) => [`${prefix}${n}`, { ts: Date.now() - count + n, ...make(n) }]),
  );
