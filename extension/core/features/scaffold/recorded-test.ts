// A unit test for one handler, from what it was given and what it did in one execution.
import { existsSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { clip, exactErrorMessage } from '../../../../observer/src/protocol/display.js';
import { isFields } from '../../../../observer/src/protocol/values.js';
import type { Execution } from '../../model/execution.js';
import { inputAfter, revisionRange, stateAfter } from '../../model/state.js';
import type { RowRef } from '../../model/row-ref.js';
import { stepNamesOf } from '../../model/steps.js';
import type { Traces } from '../../workspace/traces.js';
import { writtenStep } from '../../workspace/written-steps.js';
import { LiteralWriter } from './literal.js';
import { styleOf, type Style } from './style.js';
import { assertsWithNode, runnerImports, styled } from './templates.js';

const IDENTIFIER = /^[a-z_$][\w$]*$/i;
/** What the test itself declares or uses. */
const TAKEN = /^(default|it|assert|expect|fillIn|context|deps|result|tx)$/;

function helpers({ isTypeScript }: Style, hasGaps: boolean): string {
  const fillIn = `/** TODO: where the handler uses such a value, write it in place of the call. */
const fillIn = (_what${isTypeScript ? ': string): unknown' : ')'} => undefined;

`;
  return `${hasGaps ? fillIn : ''}/** TODO: if the handler uses dependencies, put fakes of them here. */
const deps = new Proxy({}, {
  get(_target, name) {
    throw new Error('Fill in deps.' + String(name) + ' in this test.');
  },
});
`;
}

function testBody(execution: Execution, row: RowRef, handler: string, style: Style, literals: LiteralWriter): string[] {
  const step = execution.steps[row.step!]!;
  const attemptIndex = Math.min(row.attempt ?? Infinity, step.attempts.length - 1);
  const attempt = step.attempts[attemptIndex]!;
  const outcome = attempt.branches.find(({ index }) => index === row.branch) ?? attempt;
  const [from, to] = revisionRange(execution, row.step!, attemptIndex);
  const end = style.hasSemicolons ? ';' : '';
  const { flow, startedAt, callerId, runId, resumed } = execution;
  const meta = {
    flowName: flow,
    startedAt: { $: 'date' as const, text: new Date(startedAt).toISOString() },
    currentStep: step.name,
    ...(callerId !== undefined && { correlationId: callerId }),
    ...(runId !== undefined && { runId, isResuming: Boolean(resumed), idempotencyKey: `${runId}:${step.name}` }),
  };
  const call = `${handler}(context${step.kind === 'transaction' ? `, deps${style.isTypeScript ? ' as never' : ''}` : ''})`;
  const lines = [
    'const context = {',
    `  input: ${literals.write(inputAfter(execution, from), 'input', '    ')},`,
    `  state: ${literals.write(stateAfter(execution, from), 'state', '    ')},`,
    '  deps,',
    `  meta: ${literals.write(meta, 'meta', '    ')},`,
    '  signal: new AbortController().signal,',
    `}${style.isTypeScript ? ` as unknown as Parameters<typeof ${handler}>[0]` : ''}${end}`,
    '',
  ];
  const expectValue = (actual: string, value: Parameters<LiteralWriter['write']>[0], path: string): void => {
    const before = literals.instances;
    const expected = literals.write(value, path, '  ');
    // Instances were written as plain objects, which `toEqual` allows for and Node's assertions do not.
    const plain = literals.instances > before ? `structuredClone(${actual})` : actual;
    lines.push(
      (assertsWithNode(style) ? `assert.deepEqual(${plain}, ${expected})` : `expect(${actual}).toEqual(${expected})`) +
        end,
    );
  };
  const { error } = outcome;
  if (error === undefined) {
    // Prose passes on nothing of what these handlers return.
    const hasResult = step.kind !== 'validate' && step.kind !== 'event';
    lines.push(hasResult ? `const result = await ${call}${end}` : `await ${call}${end}`);
    if (hasResult) expectValue('result', outcome.value, 'result');
  } else {
    // Only the start of a message that was cut or partly hidden is known.
    const known = isFields(error) && error.$error ? exactErrorMessage(error).split(/\[REDACTED\]|…$/)[0]! : undefined;
    lines.push(
      `const result = await (async () => ${call})().then(() => ${literals.text('It did not throw.')}, (error) => error)${end}`,
    );
    if (known === undefined) expectValue('result', error, 'error');
    else
      expectValue(
        known === exactErrorMessage(error) && known ? 'result.message' : `result.message.slice(0, ${known.length})`,
        known,
        'message',
      );
  }
  const inPlace = execution.revisions
    .slice(from, to)
    .findLastIndex(({ by, input }) => by === 'handler' && input === undefined);
  if (inPlace >= 0 && outcome === attempt) {
    lines.push('// The handler changed the state in place.');
    expectValue('context.state', stateAfter(execution, from + inPlace + 1), 'state');
  }
  return lines;
}

/** Writes the test beside the handler, never over another file, and gives its path. Rejects with a message for the user. */
export async function writeRecordedTest(traces: Traces, row: RowRef): Promise<string> {
  await traces.index.ready();
  const execution = traces.store.execution(row.execution);
  const step = execution?.steps[row.step ?? -1];
  if (!execution || (step?.status !== 'completed' && step?.status !== 'failed'))
    throw new Error('A test needs a step that ran to its end. Choose one that completed or failed.');
  if (execution.stateOff) throw new Error("No state was recorded for this step. Trace it without stateCapture: 'off'.");
  if (step.kind === 'parallel' && row.branch === undefined)
    throw new Error(`${step.name} is a parallel group. Choose one of its branches.`);
  const definition = traces.definitionOf(execution.id);
  const written = definition && writtenStep(definition, step.name, stepNamesOf(execution, definition));
  const source = written?.branches?.[row.branch ?? -1] ?? written?.handler;
  if (!source || 'problem' in source)
    throw new Error(`The handler of ${step.name} cannot be found in this workspace's source.`);
  const { file } = source.location;
  const exported = source.facts?.exportName;
  if (exported === undefined || !IDENTIFIER.test(exported) || step.kind === 'break')
    throw new Error(
      `The handler at ${traces.paths.place(source.location)} is not an exported step. Export it from its file, and try again.`,
    );

  const [folder, stem] = [dirname(file), basename(file).replace(/\.\w+$/, '')];
  const style = styleOf(folder, file);
  const literals = new LiteralWriter(style.hasDoubleQuotes ? '"' : "'");
  const handler = TAKEN.test(exported) ? 'handler' : exported;
  const names =
    exported === 'default'
      ? handler
      : handler === exported
        ? `{ ${handler} }`
        : `{ ${exported}${style.usesRequire ? ':' : ' as'} ${handler} }`;
  const specifier = literals.text(`./${stem}${style.importSuffix}`);
  const title = clip(`${source.name ?? step.name} does as it did in ${execution.callerId ?? execution.flow}`, 120);
  const body = testBody(execution, row, handler, style, literals);
  const end = style.hasSemicolons ? ';' : '';
  const text = [
    styled(runnerImports(style), style) +
      (style.usesRequire ? `const ${names} = require(${specifier})` : `import ${names} from ${specifier}`) +
      end,
    '',
    styled(helpers(style, literals.hasGaps), style),
    `it(${literals.text(title)}, async () => {`,
    ...body.map((each) => each && `  ${each}`),
    `})${end}`,
    '',
  ].join('\n');
  const nameOf = (count: number): string =>
    join(folder, `${stem}${count > 1 ? `-${count}` : ''}.test${style.extension}`);
  let count = 1;
  while (existsSync(nameOf(count))) count++;
  writeFileSync(nameOf(count), text.replace(/\r?\n/g, style.newline), { flag: 'wx' });
  return nameOf(count);
}
