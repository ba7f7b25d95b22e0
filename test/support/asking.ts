import { changeText } from '../../extension/core/present/change-text.js';
import { compareExecutions } from '../../extension/core/present/compare.js';
import { valueHistory } from '../../extension/core/present/writers.js';
import type { proseWithConsole } from './attached.js';

export const fail = (message: string) => {
  throw new Error(message);
};

/** Ways to run a flow, and to ask about it by its correlation id. */
export function asking(subject: ReturnType<typeof proseWithConsole>, observed = () => ({})) {
  const traces = () => subject.view.traces;
  return {
    flow: (name = 'f') => subject.prose.createFlow(name),
    run: (correlationId: string, builder, input = {}, deps = {}, options = {}) =>
      builder
        .build()
        .execute(input, deps, { correlationId, ...observed(), ...options })
        .catch(() => {}),
    row: (name: string, step?: number, attempt?: number) =>
      subject.view.inspect({ execution: subject.idOf(name), step, attempt }),
    trace: (name: string) => subject.view.trace(subject.idOf(name)),
    compare: (b: string, a?: string) => compareExecutions(traces(), subject.idOf(b), a && subject.idOf(a)),
    writers: (name: string, path: string, revisions?: number) =>
      valueHistory(traces(), subject.idOf(name), path, revisions).writers,
    traces,
  };
}

export const changesOf = ({ state }) => state.changes.map(changeText);
export const namesOf = (writers) => writers.map(({ authors }) => authors.map(({ name }) => name).join(' | '));
