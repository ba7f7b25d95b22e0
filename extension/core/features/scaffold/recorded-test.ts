// A test for one handler or a whole flow, from what it was given and what it did in one execution.
import { existsSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { clip } from '../../../../observer/src/protocol/display.js';
import type { Attempt, Execution } from '../../model/execution.js';
import { journalOf } from '../../model/journal.js';
import type { RowRef } from '../../model/row-ref.js';
import { stepNamesOf } from '../../model/steps.js';
import { hasTimedOut } from '../../model/timeouts.js';
import type { Traces } from '../../workspace/traces.js';
import { writtenStep } from '../../workspace/written-steps.js';
import { writeKit } from './kit-file.js';
import { LiteralWriter } from './literal.js';
import { playbackScript, type Part } from './playback-script.js';
import { styleOf, type Style } from './style.js';
import { runnerImports, styled } from './templates.js';
import { TestBody } from './test-body.js';

const IDENTIFIER = /^[a-z_$][\w$]*$/i;
/** What the test itself declares or uses. */
const TAKEN =
  /^(default|it|assert|expect|fillIn|context|deps|result|tx|playback|playBack|anything|input|options|attempt)$/;

/** What is tested. */
interface Subject {
  file: string;
  exported: string;
  name: string;
  part: Part;
  write(body: TestBody, localName: string): void;
}

function helpers({ isTypeScript }: Style, hasGaps: boolean, lacksDeps: boolean): string[] {
  const fillIn = `/** TODO: where the code computes with such a value, write one in place of the call. */
const fillIn = (_what${isTypeScript ? ': string): unknown' : ')'} => '(not recorded)';
`;
  const deps = `/** TODO: if the code uses dependencies, put fakes of them here, or record them and create the test again. */
const deps = new Proxy({}, {
  get(_target, name) {
    throw new Error('Fill in deps.' + String(name) + ' in this test.');
  },
});
`;
  return [...(hasGaps ? [fillIn] : []), ...(lacksDeps ? [deps] : [])];
}

function stepSubject(traces: Traces, execution: Execution, row: RowRef): Subject {
  const step = execution.steps[row.step!];
  if ((step?.status !== 'completed' && step?.status !== 'failed') || !step.attempts.length)
    throw new Error('A test needs a step that ran to its end. Choose one that completed or failed.');
  if (step.kind === 'parallel' && row.branch === undefined)
    throw new Error(`${step.name} is a parallel group. Choose one of its branches.`);
  const attemptIndex = Math.min(row.attempt ?? Infinity, step.attempts.length - 1);
  const attempt = step.attempts[attemptIndex]!;
  if (hasTimedOut(attempt))
    throw new Error(
      'This attempt timed out, which its handler alone does not do. Create a test from the whole execution.',
    );
  const definition = traces.definitionOf(execution.id);
  const written = definition && writtenStep(definition, step.name, stepNamesOf(execution, definition));
  const source = written?.branches?.[row.branch ?? -1] ?? written?.handler;
  if (!source || 'problem' in source)
    throw new Error(`The handler of ${step.name} cannot be found in this workspace's source.`);
  const exported = source.facts?.exportName;
  if (exported === undefined || !IDENTIFIER.test(exported) || step.kind === 'break')
    throw new Error(
      `The handler at ${traces.paths.place(source.location)} is not an exported step. Export it from its file, or create a test from the whole execution.`,
    );
  return {
    file: source.location.file,
    exported,
    name: source.name ?? step.name,
    part: { execution, attempt, branch: row.branch },
    write: (body, handler) => body.ofStep(row, attemptIndex, handler),
  };
}

function flowSubject(traces: Traces, execution: Execution): Subject {
  if (!['completed', 'exited', 'failed'].includes(execution.status) || execution.runtime !== undefined)
    throw new Error('A test needs an execution of Prose that ran to its end. Choose one that completed or failed.');
  if (execution.resumed === true || execution.rerun?.from !== undefined || execution.fromStore || execution.isAborted)
    throw new Error(
      'This execution was resumed or aborted, which its input alone does not bring about. Create a test from one of its steps.',
    );
  const { buildSite, exportName } = traces.definitionOf(execution.id) ?? {};
  if (!buildSite) throw new Error(`The flow ${execution.flow} cannot be found in this workspace's source.`);
  if (exportName === undefined || !IDENTIFIER.test(exportName))
    throw new Error(
      `The flow at ${traces.paths.place(buildSite)} is not exported. Export it from its file, and try again.`,
    );
  return {
    file: buildSite.file,
    exported: exportName,
    name: execution.flow,
    part: { execution },
    write: (body, flow) => body.ofFlow(flow),
  };
}

/** The flows that the tested code runs make their requests in the test too. */
function withChildren(traces: Traces, part: Part): Part[] {
  const { store } = traces;
  const isOfPart = ({ number }: Attempt, child: Execution): boolean => child.parent?.call === number;
  const children = store
    .withDescendants([part.execution.id])
    .flatMap((id) => store.execution(id) ?? [])
    .filter((child) => child.parent?.id === part.execution.id && !journalOf(child)?.isBehindDeps)
    .filter((child) => !part.attempt || isOfPart(part.attempt, child));
  return [part, ...children.flatMap((execution) => withChildren(traces, { execution }))];
}

/** Writes the test beside the code, never over another file, and gives its path. Rejects with a message for the user. */
export async function writeRecordedTest(traces: Traces, row: RowRef, dist: string): Promise<string> {
  await traces.index.ready();
  const execution = traces.store.execution(row.execution);
  if (!execution) throw new Error('That execution is no longer kept.');
  if (execution.stateOff)
    throw new Error("No state was recorded for this execution. Trace it without stateCapture: 'off'.");
  const subject = row.step === undefined ? flowSubject(traces, execution) : stepSubject(traces, execution, row);
  const { file, exported } = subject;

  const [folder, stem] = [dirname(file), basename(file).replace(/\.\w+$/, '')];
  const style = styleOf(folder, file);
  const literals = new LiteralWriter(style.hasDoubleQuotes ? '"' : "'");
  const script = playbackScript(withChildren(traces, subject.part), literals);
  const body = new TestBody(execution, style, literals, script);
  const local = TAKEN.test(exported) ? 'subject' : exported;
  subject.write(body, local);

  const end = style.hasSemicolons ? ';' : '';
  const importing = (names: string, from: string): string =>
    (style.usesRequire
      ? `const ${names} = require(${literals.text(from)})`
      : `import ${names} from ${literals.text(from)}`) + end;
  const renamed = local === exported ? local : `${exported}${style.usesRequire ? ':' : ' as'} ${local}`;
  const kitNames = literals.wrappers.has('anything') ? '{ anything, playBack }' : '{ playBack }';
  const imports = [
    ...(script ? [importing(kitNames, writeKit(dist, folder, style.isTypeScript))] : []),
    importing(exported === 'default' ? local : `{ ${renamed} }`, `./${stem}${style.importSuffix}`),
  ];
  const title = clip(`${subject.name} does as it did in ${execution.callerId ?? execution.flow}`, 120);
  const text = [
    styled(runnerImports(style), style) + imports.join('\n'),
    '',
    ...helpers(style, literals.hasGaps, body.lacksDeps).map((each) => styled(each, style)),
    `it(${literals.text(title)}, async () => {`,
    ...body.lines.map((each) => each && `  ${each}`),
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
