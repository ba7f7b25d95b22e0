// The statements of a generated test: what a handler or a flow is given, the call, and what is expected of it.
import { exactErrorMessage } from '../../../../observer/src/protocol/display.js';
import type { Outcome } from '../../../../observer/src/protocol/events.js';
import { isFields, type Fields, type Value } from '../../../../observer/src/protocol/values.js';
import type { Execution } from '../../model/execution.js';
import { failureOf } from '../../model/failure.js';
import { journalOf } from '../../model/journal.js';
import { outputOf } from '../../model/output.js';
import type { RowRef } from '../../model/row-ref.js';
import { inputAfter, revisionRange, stateAfter } from '../../model/state.js';
import type { LiteralWriter } from './literal.js';
import type { Style } from './style.js';
import { assertsWithNode } from './templates.js';

export class TestBody {
  readonly lines: string[] = [];
  private readonly end: string;
  /** What the code gets as its dependencies. */
  private readonly deps: string;

  constructor(
    private readonly execution: Execution,
    private readonly style: Style,
    private readonly literals: LiteralWriter,
    private readonly script: Fields | undefined,
  ) {
    this.end = style.hasSemicolons ? ';' : '';
    this.deps = script && journalOf(execution) ? 'playback.deps' : 'deps';
    if (script)
      this.lines.push(`const playback = playBack(${literals.write(script, 'recording', '  ')})${this.end}`, '');
  }

  /** Whether the user has to write fakes for any dependencies. */
  get lacksDeps(): boolean {
    return this.deps === 'deps';
  }

  ofStep(row: RowRef, attemptIndex: number, handler: string): void {
    const { execution, style, literals, deps } = this;
    const step = execution.steps[row.step!]!;
    const attempt = step.attempts[attemptIndex]!;
    const outcome = attempt.branches.find(({ index }) => index === row.branch) ?? attempt;
    const [from, to] = revisionRange(execution, row.step!, attemptIndex);
    const { flow, startedAt, callerId, runId, resumed } = execution;
    const meta = {
      flowName: flow,
      startedAt: { $: 'date' as const, text: new Date(journalOf(execution)?.startedAt ?? startedAt).toISOString() },
      currentStep: step.name,
      ...(callerId !== undefined && { correlationId: callerId }),
      ...(runId !== undefined && { runId, isResuming: Boolean(resumed), idempotencyKey: `${runId}:${step.name}` }),
    };
    this.lines.push(
      'const context = {',
      `  input: ${literals.write(inputAfter(execution, from), 'input', '    ')},`,
      `  state: ${literals.write(stateAfter(execution, from), 'state', '    ')},`,
      this.lacksDeps ? '  deps,' : `  deps: ${deps},`,
      `  meta: ${literals.write(meta, 'meta', '    ')},`,
      '  signal: new AbortController().signal,',
      `}${style.isTypeScript ? ` as unknown as Parameters<typeof ${handler}>[0]` : ''}${this.end}`,
      '',
    );
    const inTransaction = this.lacksDeps
      ? `${handler}(context, deps${this.cast})`
      : `${deps}.db.transaction((tx${style.isTypeScript ? ': never' : ''}) => ${handler}(context, tx))`;
    // Prose passes on nothing of what these handlers return.
    const hasResult = step.kind !== 'validate' && step.kind !== 'event';
    this.expectOutcome(step.kind === 'transaction' ? inTransaction : `${handler}(context)`, outcome, hasResult);
    const inPlace = execution.revisions
      .slice(from, to)
      .findLastIndex(({ by, input }) => by === 'handler' && input === undefined);
    if (inPlace < 0 || outcome !== attempt) return;
    this.lines.push('// The handler changed the state in place.');
    this.expectValue('context.state', stateAfter(execution, from + inPlace + 1), 'state');
  }

  ofFlow(flow: string): void {
    const { execution, literals, deps, cast } = this;
    const { timeout, stepTimeout, throwOnError, ...errorHandling } = execution.options ?? {};
    const given = {
      correlationId: execution.callerId,
      timeout,
      stepTimeout,
      throwOnError,
      errorHandling: Object.keys(errorHandling).length ? errorHandling : undefined,
      observer: this.script?.startedAt && literals.wrapped('playback.observer', undefined, ''),
    };
    const options = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)) as Fields;
    this.lines.push(
      `const input = ${literals.write(execution.input, 'input', '  ')}${this.end}`,
      `const options = ${literals.write(options, 'options', '  ')}${this.end}`,
      '',
    );
    const failure = failureOf(execution);
    const isThrown = failure && (throwOnError !== false || failure.where === 'map');
    const finalState = stateAfter(execution, execution.revisions.length);
    const outcome = isThrown ? { error: failure.error } : { value: outputOf(execution)?.value ?? finalState };
    this.expectOutcome(`${flow}.execute(input${cast}, ${deps}${this.lacksDeps ? cast : ''}, options)`, outcome, true);
  }

  private get cast(): string {
    return this.style.isTypeScript ? ' as never' : '';
  }

  private expectOutcome(call: string, { value, error }: Outcome, hasResult: boolean): void {
    const { lines, end } = this;
    const run = (code: string): string => `await ${this.script ? `playback.during(() => ${code})` : code}${end}`;
    if (error === undefined) {
      lines.push(`${hasResult ? 'const result = ' : ''}${run(call)}`);
      if (hasResult) this.expectValue('result', value, 'result');
      return;
    }
    lines.push(`const attempt = async () => ${call}${end}`);
    lines.push(
      `const result = ${run(`attempt().then(() => ${this.literals.text('It did not throw.')}, (error) => error)`)}`,
    );
    if (!isFields(error) || !error.$error) return this.expectValue('result', error, 'error');
    // Only the start of a message that was cut or partly hidden is known.
    const known = exactErrorMessage(error).split(/\[REDACTED\]|…$/)[0]!;
    const isWhole = known === exactErrorMessage(error) && known;
    this.expectValue(isWhole ? 'result.message' : `result.message.slice(0, ${known.length})`, known, 'message');
  }

  private expectValue(actual: string, value: Value | undefined, path: string): void {
    const { literals } = this;
    const before = literals.instances;
    const expected = literals.write(value, path, '  ');
    // Instances were written as plain objects, which `toEqual` allows for and Node's assertions do not.
    const plain = literals.instances > before ? `structuredClone(${actual})` : actual;
    const assertion = assertsWithNode(this.style)
      ? `assert.deepEqual(${plain}, ${expected})`
      : `expect(${actual}).toEqual(${expected})`;
    this.lines.push(assertion + this.end);
  }
}
