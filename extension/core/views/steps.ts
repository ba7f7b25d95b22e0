import { clip, errorText } from '../../../observer/src/protocol/display.js';
import type { StepKind } from '../../../observer/src/protocol/events.js';
import type { Note, Status } from '../api/types.js';
import type { Attempt, Execution, Step } from '../executions/model.js';
import type { FlowDefinition } from '../index/definitions.js';

export interface ListedStep {
  /** Steps that ran keep their own numbers, and the others are numbered after them. */
  index: number;
  name: string;
  kind: StepKind;
  status: Status;
  step?: Step;
}

/** The steps that the flow had when it ran: as recorded, or else as written if the source has not changed since. */
function planOf(execution: Execution, definition: FlowDefinition | undefined): { name: string; kind: StepKind }[] {
  if (execution.plan) return execution.plan;
  if (!definition || definition.changedAt > execution.startedAt) return [];
  return definition.steps.flatMap(({ name, kind, isOptional }) =>
    name === undefined || kind === 'unknown' || isOptional ? [] : [{ name, kind }],
  );
}

/** An execution's steps in order, with those done by an earlier run and those never reached. */
export function listSteps(execution: Execution, definition: FlowDefinition | undefined): ListedStep[] {
  const { steps, status, resumed, rerun, fromStore } = execution;
  const plan = planOf(execution, definition);
  const kinds = new Map(plan.map((planned) => [planned.name, planned.kind]));
  const ran = steps.map((step, index) => ({
    index,
    name: step.name,
    kind: kinds.get(step.name) ?? step.kind,
    status: step.status,
    step,
  }));
  const positionOf = (step: Step | undefined): number => plan.findIndex((planned) => planned.name === step?.name);
  const [first, last] = [positionOf(steps[0]), positionOf(steps.at(-1))];
  // The store may have answered with an early exit's value, so which steps had run is unknown.
  if (fromStore || (steps.length && last < 0)) return ran;
  const done = steps.length
    ? resumed || rerun?.from !== undefined
      ? Math.max(0, first)
      : 0
    : status === 'completed'
      ? plan.length
      : 0;
  const rest = status === 'completed' || (!steps.length && execution.runId !== undefined) ? [] : plan.slice(last + 1);
  const absent =
    (state: Status, offset: number) =>
    ({ name, kind }: { name: string; kind: StepKind }, at: number): ListedStep => ({
      index: steps.length + offset + at,
      name,
      kind,
      status: state,
    });
  return [...plan.slice(0, done).map(absent('doneEarlier', 0)), ...ran, ...rest.map(absent('notReached', done))];
}

/** Names by `ListedStep.index`. */
export function stepNamesOf(execution: Execution, definition: FlowDefinition | undefined): string[] {
  return listSteps(execution, definition)
    .sort((a, b) => a.index - b.index)
    .map((step) => step.name);
}

export const warning = (text: string): Note => ({ text, isWarning: true });

export const wasPublished = (attempt: Attempt): Attempt['events'] =>
  attempt.status === 'completed' ? attempt.events.filter((event) => !event.unpublished) : [];

/** What a step's status does not say. */
export function stepNotes(execution: Execution, step: Step): Note[] {
  const notes: Note[] = [];
  const last = step.attempts.at(-1);
  step.attempts.forEach(({ late, retry, uncaught }, index) => {
    const which = step.attempts.length > 1 ? `attempt ${index + 1} ` : '';
    if (late) notes.push(warning(`${which}${late.error === undefined ? 'finished anyway' : 'failed again later'}`));
    if (uncaught !== undefined) notes.push(warning(`${which}uncaught ${clip(errorText(uncaught), 100)}`));
    if (retry?.uncertain) notes.push(warning('retry may be another run’s'));
  });
  if (last?.notRun) notes.push(warning('never ran: no deps.db'));
  // Only an instrumented flow has a plan, and only there are events seen.
  if (step.kind === 'event' && execution.plan && !execution.isImported && last?.status === 'completed') {
    const published = wasPublished(last).length;
    const unpublished = last.events.length - published;
    if (!published) notes.push(warning('published nothing'));
    else
      notes.push(
        unpublished ? warning(`published ${published} of ${last.events.length}`) : { text: `published ${published}` },
      );
  }
  return notes;
}

export function executionNotes(execution: Execution, definition: FlowDefinition | undefined): Note[] {
  const notes: (Note | false | undefined)[] = [
    execution.status === 'interrupted' &&
      warning(
        execution.incompleteFrom === undefined
          ? 'Its process went away before it ended.'
          : 'Its end was never received.',
      ),
    execution.resumed && { text: 'Resumed from a checkpoint.' },
    execution.rerun?.from !== undefined && { text: `Started at ${execution.rerun.from}, with the state as it was.` },
    execution.isImported &&
      execution.stateOff && {
        text: 'These spans carry no values. To send them, pass values: true to instrumentOtel().',
      },
    execution.fromStore && warning('Answered from the durability store: no step ran.'),
    execution.ignoredInput !== undefined &&
      warning('The input that was passed was ignored, and the checkpoint’s was used.'),
    execution.uncertain &&
      warning(
        'This ending may belong to an overlapping run of the same flow. Prose: Run with Console tells them apart exactly.',
      ),
    execution.incompleteFrom !== undefined &&
      warning('Some events were dropped, withheld by redact() or never seen, so later state is incomplete.'),
    definition &&
      definition.changedAt > execution.startedAt && { text: 'The flow’s source has changed since this ran.' },
  ];
  return notes.filter((note) => typeof note === 'object');
}
