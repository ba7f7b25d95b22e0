/** The attributes by which executions go to OpenTelemetry and come back. docs/opentelemetry.md describes them. */
export const ATTRIBUTES = {
  /** `flow`, `step`, `attempt` or `branch`. */
  kind: 'prose.span',
  name: 'prose.name',
  status: 'prose.status',
  /** An attempt's number from 1, or a branch's position from 0. */
  number: 'prose.number',
  maxAttempts: 'prose.max_attempts',
  stepKind: 'prose.step.kind',
  correlationId: 'prose.correlation_id',
  runId: 'prose.run_id',
  resumed: 'prose.resumed',
  fromStore: 'prose.from_store',
  runtime: 'prose.runtime',
  exitStep: 'prose.exit_step',
  mapFailed: 'prose.map_failed',
  /** JSON: each step's name and kind. */
  plan: 'prose.plan',
  /** The rest are JSON in the value encoding, and are there only when values were asked for. */
  input: 'prose.input',
  result: 'prose.result',
  error: 'prose.error',
  /** The state changes that the span made or, on a step, that were found before it. */
  changes: 'prose.changes',
  file: 'code.file.path',
  line: 'code.line.number',
  column: 'code.column.number',
  functionName: 'code.function.name',
  errorType: 'error.type',
} as const;
