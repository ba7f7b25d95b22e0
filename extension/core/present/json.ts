// The documented JSON forms of executions, which scripts rely on. docs/cli.md describes them.
import { errorMessage, errorName } from '../../../observer/src/protocol/display.js';
import { outputOf } from '../model/output.js';
import type { ExecutionBrief } from '../model/summary.js';
import type { Traces } from '../workspace/traces.js';
import type { ShownChange } from './change-text.js';
import { inspect } from './inspection.js';
import { rowDetails } from './row-details.js';
import type { Trace } from './trace.js';

const MOST_LOCATED = 500;

export function executionJson(brief: ExecutionBrief): object {
  const { id, flow, status, startedAt, duration, callerId, runId, failure, isTest } = brief;
  return {
    id,
    flow,
    status,
    startedAt: new Date(startedAt).toISOString(),
    durationMs: duration,
    correlationId: callerId,
    runId,
    failure,
    test: isTest,
  };
}

/** Scripts know three kinds of change, so a move is a removal and an addition. */
function changeJson({ path, kind, from, before, after, inPlace, by }: ShownChange): object[] {
  if (kind !== 'moved') return [{ path, kind, before, after, inPlace, by }];
  return [
    { path: from, kind: 'removed', before: after, movedTo: path, inPlace, by },
    { path, kind: 'added', after, movedFrom: from, inPlace, by },
  ];
}

export async function traceJson(traces: Traces, { brief, rows }: Trace): Promise<object> {
  const whole = inspect(traces, rows[0]!.ref);
  const detailsOf = rowDetails(traces.store);
  const steps: object[] = [];
  for (const { ref, name, kind, depth, status, bars, duration, retries } of rows.slice(1)) {
    const { value, error, changes } = detailsOf(ref);
    const located = steps.length < MOST_LOCATED ? await traces.locator.locate({ row: ref }) : {};
    const inputChanges = changes?.filter(({ isInput }) => isInput);
    steps.push({
      name,
      kind,
      depth,
      status,
      startMs: bars[0]?.start,
      durationMs: duration,
      retries,
      source: 'label' in located ? located.label : undefined,
      result: value,
      error: error === undefined ? undefined : { name: errorName(error), message: errorMessage(error) },
      changes: changes?.filter(({ isInput }) => !isInput).flatMap(changeJson),
      inputChanges: inputChanges?.length ? inputChanges.flatMap(changeJson) : undefined,
    });
  }
  const execution = traces.store.execution(brief.id);
  const seen = execution && outputOf(execution, traces.definitionOf(brief.id));
  const output = seen?.isUnseen === 'surely' ? undefined : seen?.value;
  return { ...executionJson(brief), input: whole?.input, output, state: whole?.state?.full, steps };
}
