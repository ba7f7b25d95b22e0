// The documented JSON forms of executions, which scripts rely on. docs/cli.md describes them.
import { errorMessage, errorName } from '../../../observer/src/protocol/display.js';
import type { Value } from '../../../observer/src/protocol/values.js';
import type { Call } from '../model/execution.js';
import { outputOf } from '../model/output.js';
import { rowKey, type RowRef } from '../model/row-ref.js';
import type { ExecutionBrief } from '../model/summary.js';
import { getOrAdd } from '../support/maps.js';
import type { Traces } from '../workspace/traces.js';
import type { ShownChange } from './change-text.js';
import { inspect } from './inspection.js';
import { rowDetails } from './row-details.js';
import type { TraceRow } from './trace-row.js';
import type { Trace } from './trace.js';

const MOST_LOCATED = 500;

export function executionJson(brief: ExecutionBrief): object {
  const { id, flow, status, startedAt, duration, callerId, runId, failure, isTest, test } = brief;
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
    testCase: test && {
      name: test.name,
      file: test.file,
      outcome: test.passed === undefined ? undefined : test.passed ? 'passed' : 'failed',
    },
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

const errorJson = (error: Value | undefined): object | undefined =>
  error === undefined ? undefined : { name: errorName(error), message: errorMessage(error) };

function callJson(call: Call, { ref, bars, duration }: TraceRow, source: string | undefined): object {
  const { protocol, driver, name, status, request, value: response, error } = call;
  const attempt = (ref.attempt ?? 0) + 1;
  return {
    protocol,
    driver,
    name,
    status,
    attempt,
    startMs: bars[0]?.start,
    durationMs: duration,
    source,
    request,
    response,
    error: errorJson(error),
  };
}

/** A call is in `calls` of its step or branch. One that was imported as a span is among the steps too, as that span. */
export async function traceJson(traces: Traces, { brief, rows, warnings }: Trace): Promise<object> {
  const whole = inspect(traces, rows[0]!.ref);
  const detailsOf = rowDetails(traces.store);
  const steps: object[] = [];
  const callsByOwner = new Map<string, object[]>();
  const callsOf = ({ execution, step, attempt, branch }: RowRef): object[] =>
    getOrAdd(callsByOwner, rowKey({ execution, step, attempt, branch }), () => []);
  let located = 0;
  let groupDepth = Infinity;
  for (const row of rows.slice(1)) {
    const { ref, bars, duration, retries } = row;
    if (row.depth <= groupDepth) groupDepth = row.kind === 'repeats' ? row.depth : Infinity;
    if (row.kind === 'repeats') continue;
    const { value, error, changes, call } = detailsOf(ref);
    const place = located++ < MOST_LOCATED ? await traces.locator.locate({ row: ref }) : undefined;
    const source = place && 'label' in place ? place.label : undefined;
    if (call?.protocol) callsOf(ref).push(callJson(call, row, call.site && source));
    if (call && !call.span) continue;
    const inputChanges = changes?.filter(({ isInput }) => isInput);
    steps.push({
      name: call?.span?.name ?? row.name,
      kind: call ? 'span' : row.kind,
      depth: row.depth - Number(row.depth > groupDepth),
      status: call?.status ?? row.status,
      startMs: bars[0]?.start,
      durationMs: duration,
      retries,
      source,
      result: call?.span ? call.span.value : value,
      error: errorJson(error),
      calls: call || ref.step === undefined ? undefined : callsOf(ref),
      changes: changes?.filter(({ isInput }) => !isInput).flatMap(changeJson),
      inputChanges: inputChanges?.length ? inputChanges.flatMap(changeJson) : undefined,
    });
  }
  const execution = traces.store.execution(brief.id);
  const seen = execution && outputOf(execution, traces.definitionOf(brief.id));
  const output = seen?.isUnseen === 'surely' ? undefined : seen?.value;
  const heeded = warnings.flatMap(({ kind, flow, step, text, isMuted }) =>
    isMuted ? [] : { kind, flow, step, message: text },
  );
  return { ...executionJson(brief), warnings: heeded, input: whole?.input, output, state: whole?.state?.full, steps };
}
