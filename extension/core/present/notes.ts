import { clip, errorText } from '../../../observer/src/protocol/display.js';
import { transactionEndOf } from '../model/calls.js';
import type { Execution, Step } from '../model/execution.js';
import { failureOf } from '../model/failure.js';
import { outputOf } from '../model/output.js';
import { isEditedSince, wasPublished } from '../model/steps.js';
import type { WarningKind } from '../model/warning-kinds.js';
import type { FlowDefinition } from '../source/index/definitions.js';

export const warning = (text: string, kind?: WarningKind): Note => ({ text, isWarning: true, ...(kind && { kind }) });

export interface Note {
  text: string;
  isWarning?: boolean;
  /** It tells of a warning of the model's, which can be muted. */
  kind?: WarningKind;
}

/** What a step's status does not say. */
export function stepNotes(execution: Execution, step: Step): Note[] {
  const notes: Note[] = [];
  const last = step.attempts.at(-1);
  step.attempts.forEach(({ late, retry, uncaught }, index) => {
    const which = step.attempts.length > 1 ? `attempt ${index + 1} ` : '';
    if (late)
      notes.push(warning(`${which}${late.error === undefined ? 'finished anyway' : 'failed again later'}`, 'late'));
    if (uncaught !== undefined) notes.push(warning(`${which}uncaught ${clip(errorText(uncaught), 100)}`));
    if (retry?.uncertain) notes.push(warning('retry may be another run’s'));
  });
  if (step.conditionError !== undefined) notes.push({ text: 'its condition threw' });
  const transactionEnd = last?.calls?.map(transactionEndOf).findLast(Boolean);
  if (transactionEnd) notes.push({ text: transactionEnd });
  if (last?.notRun) notes.push(warning('never ran: no deps.db', 'no-transaction'));
  // Only an instrumented flow has a plan, and only there are events seen.
  if (step.kind === 'event' && execution.plan && !execution.isImported && last?.status === 'completed') {
    const published = wasPublished(last).length;
    const unpublished = last.events.length - published;
    if (!published)
      notes.push(unpublished ? warning('published nothing', 'unpublished') : { text: 'published nothing' });
    else
      notes.push(
        unpublished
          ? warning(`published ${published} of ${last.events.length}`, 'unpublished')
          : { text: `published ${published}` },
      );
  }
  return notes;
}

/** Names the row of an error that no attempt, condition or `map()` threw. */
export function failureRowName(execution: Execution): string {
  const failure = failureOf(execution);
  return failure?.where === 'afterAttempt' ? `${failure.stepName}, after its attempt` : 'outside any step';
}

function interruptionText({ incompleteFrom }: Execution, isReplay: boolean): string {
  if (isReplay) return 'The replay stopped where the recording could not answer, so its outcome is unknown.';
  return incompleteFrom === undefined ? 'Its process went away before it ended.' : 'Its end was never received.';
}

export function executionNotes(
  execution: Execution,
  definition: FlowDefinition | undefined,
  isReplay: boolean,
): Note[] {
  const notes: (Note | false | undefined)[] = [
    execution.status === 'interrupted' && warning(interruptionText(execution, isReplay)),
    execution.resumed && { text: 'Resumed from a checkpoint.' },
    execution.rerun?.from !== undefined && { text: `Started at ${execution.rerun.from}, with the state as it was.` },
    execution.isImported &&
      execution.stateOff && {
        text: 'These spans carry no values. To send them, pass values: true to instrumentOtel().',
      },
    outputOf(execution, definition)?.isUnseen === 'surely' &&
      warning('Its map() was not seen, and may have thrown. Prose: Run with Console records it.'),
    execution.fromStore && warning('Answered from the durability store: no step ran.'),
    execution.unseenDrivers !== undefined &&
      warning(
        `Calls through ${execution.unseenDrivers} are not shown, because the observer does not know that version.`,
      ),
    execution.uncertain &&
      warning(
        'This ending may belong to an overlapping run of the same flow. Prose: Run with Console tells them apart exactly.',
      ),
    execution.incompleteFrom !== undefined &&
      warning('Some events were dropped, withheld by redact() or never seen, so later state is incomplete.'),
    isEditedSince(execution, definition) && {
      text: 'A source file of this flow has been edited since this ran.',
    },
  ];
  return notes.filter((note) => typeof note === 'object');
}
