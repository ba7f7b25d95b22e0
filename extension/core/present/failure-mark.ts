import { clip, errorText, joined } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import { causeOf, failureOf } from '../model/failure.js';
import { framesOf } from '../model/frames.js';
import type { Location } from '../model/location.js';
import { isEditedSince } from '../model/steps.js';
import { isRejected, type Summary } from '../model/summary.js';
import type { Traces } from '../workspace/traces.js';
import type { Outcome } from './step-outcomes.js';
import { nameOf } from './written.js';

const MOST_FRAMES = 5;

/** A flow's latest fault, unless it has succeeded since. A rerun is an experiment, and neither sets nor clears it. */
export function standingFailure(executions: readonly Summary[]): Summary | undefined {
  const last = executions.findLast(
    (summary) =>
      ['completed', 'exited', 'failed'].includes(summary.status) &&
      !summary.fromStore &&
      summary.rerunOf === undefined &&
      !isRejected(summary),
  );
  return last?.status === 'failed' ? last : undefined;
}

/** Each flow's standing failure, and the failure that the panel has open. */
export function failuresToMark({ directory, store }: Traces, selected: string | undefined): Summary[] {
  const standing = directory.all().flatMap((flow) => standingFailure(directory.counted(flow)) ?? []);
  const open = selected === undefined ? undefined : store.summary(selected);
  return open?.status === 'failed' && !isRejected(open) ? [...standing, open] : standing;
}

/** Where the innermost frame of the workspace's own code is now, or what has become of it. */
async function throwingLine(
  { locator, paths }: Traces,
  execution: string,
  error: Value | undefined,
): Promise<{ location?: Location; remark?: string }> {
  for (const { location, isCall } of framesOf(error)
    .filter(({ isLibrary }) => !isLibrary)
    .slice(0, MOST_FRAMES)) {
    if (!location) continue;
    const located = await locator.frames.locate({ frame: location, execution, isCall });
    if (located.lost) return { remark: `thrown at ${located.place}; ${located.lost}` };
    if ('location' in located && paths.contains(located.location.file)) return { location: located.location };
  }
  return {};
}

/**
 * The mark of a failure's innermost cause, on the line that threw. Where the stack has no line of the workspace, or that
 * line cannot be found any more, it is on the step's handler, and in the second case it says so.
 */
export async function failureMark(traces: Traces, id: string): Promise<Outcome | undefined> {
  const { store, locator, paths } = traces;
  const outermost = store.execution(id);
  const row = outermost && causeOf(outermost, traces.childrenOf);
  const execution = row && store.execution(row.execution);
  const failure = execution && failureOf(execution);
  if (!failure) return undefined;
  const thrown = await throwingLine(traces, execution.id, failure.error);
  const located = thrown.location ? thrown : await locator.locate({ row });
  const location = 'location' in located ? located.location : undefined;
  if (!location || !paths.contains(location.file) || ('lost' in located && located.lost)) return undefined;
  const text = errorText(failure.error);
  const remark = thrown.remark && `(${thrown.remark})`;
  const isOld = isEditedSince(execution, traces.definitionOf(execution.id));
  return {
    location,
    status: 'failed',
    text: joined(['✕', isOld && 'Before the last edit:', clip(text.replace(/\s+/g, ' '), 100), remark], ' '),
    detail: joined([`${execution.flow} failed in ${nameOf(execution)}`, clip(text, 1000), remark], '\n'),
    route: { view: 'timeline', execution: id },
  };
}
