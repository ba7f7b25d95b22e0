import type { Replays } from '../core/features/replay/replays.js';
import type { RowRef } from '../core/model/row-ref.js';
import { lineValuesText } from '../core/present/line-values.js';

/** The line values of a step of an execution, or of a flow that it ran. Rejects with a message for the user. */
export async function stepLines(replays: Replays, id: string, name: string): Promise<string[]> {
  const { traces } = replays;
  const executions = traces.store.withDescendants([id]).flatMap((each) => traces.store.execution(each) ?? []);
  const rows = executions.flatMap(({ id: execution, steps }) =>
    steps.flatMap((step, position): [string, RowRef][] => [
      [step.name, { execution, step: position }],
      ...(step.attempts.at(-1)?.branches ?? []).map(({ name: branchName = '', index }): [string, RowRef] => [
        branchName,
        { execution, step: position, branch: index },
      ]),
    ]),
  );
  const row = rows.find(([each]) => each === name)?.[1];
  if (!row)
    throw new Error(
      `That execution ran no step named ${name}. It ran ${executions[0]?.steps.map((step) => step.name).join(', ')}.`,
    );
  return lineValuesText(traces, await replays.lineValues(row));
}
