import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import type { Traces } from '../../workspace/traces.js';

/**
 * The flows of an execution, its own and those that it ran, that were edited after a process started. The process has
 * their old code, unless it reloads modules by itself, which cannot be seen from here.
 */
export function flowsEditedSince(traces: Traces, execution: string, { startedAt = Infinity }: ProcessInfo): string[] {
  const edited = traces.store
    .withDescendants([execution])
    .flatMap((id) => traces.definitionOf(id) ?? [])
    .filter(({ changedAt }) => changedAt > startedAt);
  return [...new Set(edited.map(({ label }) => label))];
}
