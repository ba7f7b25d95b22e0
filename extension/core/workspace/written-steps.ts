import { breakName, isBreakName } from '../model/breaks.js';
import type { Execution } from '../model/execution.js';
import { listSteps, type ListedStep } from '../model/steps.js';
import type { FlowDefinition, StepDefinition } from '../source/index/definitions.js';

/** For each written step, what it did in an execution. */
export function matchSteps(
  execution: Execution,
  definition: FlowDefinition,
): Map<StepDefinition | undefined, ListedStep> {
  const listed = listSteps(execution, definition);
  const names = listed.map((step) => step.name);
  return new Map(listed.map((step) => [writtenStep(definition, step.name, names), step]));
}

/** The written step that a recorded one is. Steps are matched by name, so that links outlive edits. */
export function writtenStep(
  definition: FlowDefinition,
  name: string,
  ran: readonly string[],
): StepDefinition | undefined {
  const { steps } = definition;
  if (isBreakName(name) && ran.includes(name)) {
    // An exit's name is its position, which any new step changes, so it is known by how many exits come before it.
    const exits = steps.filter((step) => step.kind === 'break');
    const isResumed = breakName(ran.indexOf(name)) !== name;
    if (!isResumed) return exits[ran.filter(isBreakName).indexOf(name)];
  }
  const named = steps.find((step) => step.name === name);
  if (named) return named;
  const unnamed = steps.filter((step) => step.name === undefined && step.kind !== 'break');
  return unnamed.length === 1 ? unnamed[0] : undefined;
}
