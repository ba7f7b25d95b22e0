// The documented JSON forms of executions, which scripts rely on. docs/cli.md describes them.
import type { ExecutionBrief, Trace } from '../api/types.js';
import type { Traces } from '../traces.js';
import { inspect } from './inspection.js';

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

export async function traceJson(traces: Traces, { brief, rows }: Trace): Promise<object> {
  const whole = inspect(traces, rows[0]!.ref);
  const steps = [];
  for (const { ref, name, kind, depth, status, bars, duration, retries } of rows.slice(1)) {
    const { result, error, state } = inspect(traces, ref) ?? {};
    const located = await traces.locator.locate({ row: ref });
    steps.push({
      name,
      kind,
      depth,
      status,
      startMs: bars[0]?.start,
      durationMs: duration,
      retries,
      source: 'label' in located ? located.label : undefined,
      result,
      error: error && { name: error.name, message: error.message },
      changes: kind === 'branch' || kind === 'span' ? undefined : state?.changes,
    });
  }
  return { ...executionJson(brief), input: whole?.input, output: whole?.result, state: whole?.state?.full, steps };
}
