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

/** The source says nothing of an execution that ran before it was last changed. */
export const writtenWhenRun = ({ startedAt }: Execution, written: WrittenFlow | undefined): WrittenFlow | undefined =>
  written && written.changedAt <= startedAt ? written : undefined;

/** The steps that the flow had when it ran: as recorded, or else as written if the source has not changed since. */
function planOf(execution: Execution, definition: WrittenFlow | undefined): { name: string; kind: StepKind }[] {
  if (execution.plan) return execution.plan;
  return (writtenWhenRun(execution, definition)?.steps ?? []).flatMap(({ name, kind, isOptional }) =>
    name === undefined || kind === 'unknown' || isOptional ? [] : [{ name, kind }],
  );
}

/** An execution's steps in order, with those done by an earlier run and those never reached. */
export function listSteps(execution: Execution, definition: WrittenFlow | undefined): ListedStep[] {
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
export function stepNamesOf(execution: Execution, definition: WrittenFlow | undefined): string[] {
  return listSteps(execution, definition)
    .sort((a, b) => a.index - b.index)
    .map((step) => step.name);
}

export const wasPublished = (attempt: Attempt): Attempt['events'] =>
  attempt.status === 'completed' ? attempt.events.filter((event) => !event.unpublished) : [];
