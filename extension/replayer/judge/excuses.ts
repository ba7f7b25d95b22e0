// Reasons, in the recording itself, why a step may differ with no edit. Each goes on from "It".
import { errorText } from '../../../observer/src/protocol/display.js';
import { areEqual } from '../../core/model/equality.js';
import { errorOf, intervalDuration, type Execution, type Step } from '../../core/model/execution.js';
import type { ReplayChange } from '../../core/model/replay.js';
import { changesIn } from '../../core/model/state-changes.js';
import { revisionRange } from '../../core/model/state.js';
import { hasTimedOut } from '../../core/model/timeouts.js';

/** Timers and a busy event loop move a time by about this much. */
const SLACK_MS = 30;

type Changes = Omit<ReplayChange, 'step'>[];

/**
 * The replay's clock leaves out the time that code takes to run. So a timeout that does not come again says nothing,
 * unless the attempt has now outlasted it. And one that is new says nothing if the recorded attempt was that near to it.
 */
export function dependsOnTiming(was: Execution, old: Step, step: Step): boolean {
  const isLast = old === was.steps.at(-1);
  if (isLast && (was.isAborted ?? was.duration >= (was.options?.timeout ?? Infinity))) return true;
  return old.attempts.some((attempt, at) => {
    const again = step.attempts[at];
    if (!again || hasTimedOut(attempt) === hasTimedOut(again) || again.end === undefined) return false;
    const gain = intervalDuration(again)! - (intervalDuration(attempt) ?? 0);
    return hasTimedOut(attempt) ? gain < SLACK_MS || !was.options : gain > -SLACK_MS && gain <= 0;
  });
}

/** One object in two places comes back as two, and a change in place then shows in only one of them. */
function changedSharedObject(was: Execution, position: number, changes: Changes): boolean {
  const inPlace = changesIn(was, revisionRange(was, position)).changes.filter((change) => change.inPlace);
  const isMissed = (path: string): boolean => changes.some((change) => change.path === path);
  const lastKey = (path: string): string | undefined => /[\w$]+\]?$/.exec(path)?.[0];
  return inPlace.some(
    (missed) =>
      isMissed(missed.path) &&
      inPlace.some(
        (made) =>
          !isMissed(made.path) && lastKey(made.path) === lastKey(missed.path) && areEqual(made.after, missed.after),
      ),
  );
}

export function excusesFor(was: Execution, position: number, step: Step, changes: Changes): string[] {
  const old = was.steps[position]!;
  const revisions = was.revisions.slice(...revisionRange(was, position));
  const isOfState = changes.some(({ kind }) => kind === 'state');
  const excuses = [
    dependsOnTiming(was, old, step) && 'met a timeout or an abort, which depends on timing',
    isOfState &&
      revisions.some(({ by, inCondition }) => by === 'between' && !inCondition) &&
      'had its state changed from outside the flow',
    isOfState &&
      changedSharedObject(was, position, changes) &&
      'changes an object that the recording has in two places',
    /Invalid URL|parse URL/.test(errorText(errorOf(step))) &&
      'has no valid address here. Put the variable that gives it in .env',
    was.testFile !== undefined &&
      changes.some(({ kind, before }) => kind === 'request' && before === undefined) &&
      'ran in a test, which may have mocked what it uses',
  ];
  return excuses.filter((excuse) => excuse !== false);
}
