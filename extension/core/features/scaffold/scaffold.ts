import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, parse } from 'node:path';
import { isInside } from '../../../../observer/src/shared/locations.js';
import type { FlowDefinition } from '../../source/index/definitions.js';
import { packageOf } from '../../support/folders.js';
import { styleOf, type Style } from './style.js';
import { fileName, flowFiles, identifier, importLine, nameProblem, stepFile, stepTest, styled } from './templates.js';

export interface Insertion {
  line: number;
  column: number;
  text: string;
}

/** Writes all the files or, if any is there already, none. Returns their paths. */
function create(folder: string, files: Record<string, string>, style: Style): string[] {
  const entries = Object.entries(files).map(([name, text]) => [join(folder, name), text] as const);
  const taken = entries.find(([file]) => existsSync(file));
  if (taken) throw new Error(`${taken[0]} already exists, so nothing was written. Choose another name.`);
  for (const [file, text] of entries) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, styled(text, style), { flag: 'wx' });
  }
  return entries.map(([file]) => file);
}

function checkName(name: string): void {
  const problem = nameProblem(name);
  if (problem) throw new Error(problem);
}

/** Writes a flow beside the others of the package that holds `folder`, or else in its `src/flows`. The first file is the chain. */
export function writeFlow(folder: string, name: string, firstStep: string, flows: readonly FlowDefinition[]): string[] {
  [name, firstStep].forEach(checkName);
  const home = packageOf(folder) ?? folder;
  const own = flows
    .map((flow) => flow.location.file)
    .filter((file) => isInside(home, file) && (packageOf(dirname(file)) ?? home) === home);
  const laidOut = own.find((file) => /^flow\.\w+$/.test(basename(file)) && dirname(file) !== home);
  const parent = laidOut ? dirname(dirname(laidOut)) : join(home, 'src', 'flows');
  const style = styleOf(home, laidOut ?? own[0]);
  return create(join(parent, fileName(name)), flowFiles(name, firstStep, style), style);
}

/** `source` is the text of the file that builds the flow. */
export function stepNameProblem(flow: FlowDefinition, source: string, name: string): string | undefined {
  if (flow.steps.some((step) => step.name === name)) return `${flow.label} already has a step of that name.`;
  const handler = nameProblem(name) ? undefined : identifier(name, 'Step');
  if (handler && new RegExp(`(?<![\\w.'"/-])${handler}(?![\\w'"-])`).test(source))
    return `The flow's file already uses the name ${handler}.`;
  return nameProblem(name);
}

/** Writes a step and its test, and gives what to insert in the flow's own file, which may have unsaved edits. */
export function writeStep(
  flow: FlowDefinition,
  source: string,
  name: string,
): { files: string[]; insertions: Insertion[] } {
  const problem = flow.end
    ? stepNameProblem(flow, source, name)
    : `${flow.label} has no build() call yet. Finish its chain first.`;
  if (problem ?? !flow.end) throw new Error(problem);
  const { location, importLine: importAt, types } = flow.end;
  const folder = dirname(location.file);
  const style = styleOf(folder, location.file);
  const handler = identifier(name, 'Step');
  // Flows in one folder share its `steps/`, and another of them may have a step of this name.
  const isTaken = existsSync(join(folder, 'steps', fileName(name) + style.extension));
  const stem = isTaken
    ? `${basename(location.file)
        .replace(/\..*/, '')
        .replace(/[^\w-]/g, '-')}-${fileName(name)}`
    : fileName(name);
  const file = `steps/${stem}`;
  const files = create(
    folder,
    {
      [file + style.extension]: stepFile(name, types, `../${parse(location.file).name}${style.importSuffix}`, style),
      [`${file}.test${style.extension}`]: stepTest(name, stem, style),
    },
    style,
  );
  // In a chain of one call a line, the new call gets a line too, indented like the one after it.
  const lines = source.split(/\r?\n/);
  const endsLine = /^\s*(\/\/.*)?$/.test(lines[location.line - 1]!.slice(location.column - 1));
  const next = lines.findIndex((line, index) => index >= location.line && /^\s*\./.test(line));
  const call = `.step('${name}', ${handler})`;
  const step =
    endsLine && next >= 0
      ? { line: location.line + 1, column: 1, text: `${/^\s*/.exec(lines[next]!)![0]}${call}\n` }
      : { ...location, text: call };
  const insertions = [step, { line: importAt, column: 1, text: importLine(`{ ${handler} }`, `./${file}`, style) }];
  return {
    files,
    insertions: insertions.map(({ line, column, text }) => ({ line, column, text: styled(text, style) })),
  };
}
