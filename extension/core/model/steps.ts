import type { StepKind } from '../../../observer/src/protocol/events.js';
import type { Attempt, Execution, Step } from './execution.js';
import type { Status } from './status.js';

/** What the source says of a flow, for an execution that recorded no plan. */
export interface WrittenFlow {
  changedAt: number;
  steps: readonly { name?: string; kind: StepKind | 'unknown'; isOptional?: boolean }[];
  map?: object;
}

export interface ListedStep {
  /** Steps that ran keep their own numbers, and the others are numbered after them. */
  index: number;
  name: string;
  kind: StepKind;
  status: Status;
  step?: Step;
}

/** Whether a flow's source is known to have changed after an execution of it started. */
export const isEditedSince = ({ ranAt }: Pick<Execution, 'ranAt'>, written: WrittenFlow | undefined): boolean =>
  written !== undefined && written.changedAt > ranAt;

/** The source says nothing of an execution that ran before it was last changed. */
export const writtenWhenRun = (execution: Execution, written: WrittenFlow | undefined): WrittenFlow | undefined =>
  isEditedSince(execution, written) ? undefined : written;

/** The steps that the flow had when it ran: as recorded, or else as written if the source has not changed since. */
function planOf(execution: Execution, definition: WrittenFlow | undefined): { name: string; kind: StepKind }[] {
  if (execution.plan) return execution.plan;
  return (writtenWhenRun(execution, definition)?.steps ?? []).flatMap(({ name, kind, isOptional }) =>
    name === undefined || kind === 'unknown' || isOptional ? [] : [{ name, kind }],
  );
}

/** `first` is the position in the plan of the first step that ran. */
function countDoneEarlier({ steps, status, resumed, rerun }: Execution, first: number, planned: number): number {
  if (!steps.length) return status === 'completed' ? planned : 0;
  return resumed || rerun?.from !== undefined ? Math.max(0, first) : 0;
}

/** An execution's steps in order, with those done by an earlier run and those never reached. */
export function listSteps(execution: Execution, definition: WrittenFlow | undefined): ListedStep[] {
  const { steps, status, fromStore } = execution;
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
  const doneEarlier = plan.slice(0, countDoneEarlier(execution, first, plan.length));
  // A durable run that stopped before its first step does not say where it would have gone on.
  const isRestUnknown = !steps.length && execution.runId !== undefined;
  const notReached = status === 'completed' || isRestUnknown ? [] : plan.slice(last + 1);
  const listed = (planned: typeof plan, absence: Status, firstIndex: number): ListedStep[] =>
    planned.map(({ name, kind }, at) => ({ index: firstIndex + at, name, kind, status: absence }));
  return [
    ...listed(doneEarlier, 'doneEarlier', steps.length),
    ...ran,
    ...listed(notReached, 'notReached', steps.length + doneEarlier.length),
  ];
}

/** Names by `ListedStep.index`. */
export function stepNamesOf(execution: Execution, definition: WrittenFlow | undefined): string[] {
  return listSteps(execution, definition)
    .sort((a, b) => a.index - b.index)
    .map((step) => step.name);
}

export const wasPublished = (attempt: Attempt): Attempt['events'] =>
  attempt.status === 'completed' ? attempt.events.filter((event) => !event.unpublished) : [];
