import { clip, errorText } from '../../../observer/src/protocol/display.js';
import { failureOf, rowOfFailure } from '../model/failure.js';
import { framesOf } from '../model/frames.js';
import { isRejected, type Summary } from '../model/summary.js';
import type { Traces } from '../workspace/traces.js';
import type { Outcome } from './step-outcomes.js';
import { nameOf } from './written.js';

/** A flow's latest fault, unless it has succeeded since. */
export function standingFailure(executions: readonly Summary[]): Summary | undefined {
  const last = executions.findLast(
    (summary) =>
      ['completed', 'exited', 'failed'].includes(summary.status) && !summary.fromStore && !isRejected(summary),
  );
  return last?.status === 'failed' ? last : undefined;
}

/** The innermost line of the workspace's own code in a failure's stack or, if there is none, the step's handler. */
export async function failureMark(
  { store, locator, paths }: Traces,
  id: string,
): Promise<(Outcome & { isFromStack: boolean }) | undefined> {
  const execution = store.execution(id);
  const failure = execution && failureOf(execution);
  if (!failure) return undefined;
  const row = rowOfFailure(execution, failure);
  const frames = framesOf(failure.error).flatMap(({ location, isLibrary }) =>
    location && !isLibrary ? [{ frame: location }] : [],
  );
  for (const target of [...frames.slice(0, 5), { row }]) {
    const located = await locator.locate(target);
    if (!('location' in located) || !paths.contains(located.location.file)) continue;
    const text = errorText(failure.error);
    const detail = `${execution.flow} failed in ${nameOf(execution)}\n${clip(text, 1000)}`;
    return {
      location: located.location,
      status: 'failed',
      text: `✕ ${clip(text.replace(/\s+/g, ' '), 100)}`,
      detail,
      route: { view: 'timeline', execution: id },
      isFromStack: 'frame' in target,
    };
  }
  return undefined;
}
