import { dirname } from 'node:path';
import * as vscode from 'vscode';
import { writeRecordedTest } from '../core/features/scaffold/recorded-test.js';
import { stepNameProblem, writeFlow, writeStep } from '../core/features/scaffold/scaffold.js';
import { nameProblem } from '../core/features/scaffold/templates.js';
import type { RowRef } from '../core/model/row-ref.js';
import type { FlowDefinition } from '../core/source/index/definitions.js';
import type { Traces } from '../core/workspace/traces.js';
import { openLocation } from './open-source.js';
import { inert } from './text.js';

/** The folder of the open file decides the package, in a monorepo. */
async function currentFolder({ paths }: Traces): Promise<string | undefined> {
  const open = vscode.window.activeTextEditor?.document.uri.fsPath;
  if (open && paths.contains(open)) return dirname(open);
  if (!paths.roots.length) throw new Error('Open the folder of your app first.');
  return paths.roots.length === 1 ? paths.roots[0] : (await vscode.window.showWorkspaceFolderPick())?.uri.fsPath;
}

export async function newFlow(traces: Traces): Promise<void> {
  const { index } = traces;
  const folder = await currentFolder(traces);
  await index.ready();
  const validateInput = (name: string): string | undefined =>
    index.flows.some((flow) => flow.name === name) ? 'A flow of that name exists already.' : nameProblem(name);
  const name =
    folder &&
    (await vscode.window.showInputBox({
      title: 'New Flow (1 of 2)',
      prompt: 'The name of the flow',
      placeHolder: 'cancel-order',
      validateInput,
    }));
  const step =
    name &&
    (await vscode.window.showInputBox({
      title: 'New Flow (2 of 2)',
      prompt: 'The name of its first step',
      placeHolder: 'loadOrder',
      validateInput: nameProblem,
    }));
  if (!step) return;
  const files = writeFlow(folder, name, step, index.flows);
  for (const file of files) index.notify({ file });
  await vscode.window.showTextDocument(vscode.Uri.file(files[0]!), { preview: false });
}

async function pickFlow({ index, paths }: Traces): Promise<FlowDefinition | undefined> {
  await index.ready();
  const built = index.flows.filter((flow) => flow.end);
  if (!built.length) throw new Error('This workspace has no flow with a build() call. Prose: New Flow writes one.');
  const open = vscode.window.activeTextEditor?.document.uri.fsPath;
  const inOpenFile = built.filter((flow) => flow.end!.location.file === open);
  if (inOpenFile.length === 1) return inOpenFile[0];
  const choices = built.map((flow) => ({
    label: inert(flow.label),
    description: inert(paths.label(flow.end!.location.file)),
    flow,
  }));
  return (
    await vscode.window.showQuickPick(choices, {
      title: 'Add Step',
      placeHolder: 'Which flow gets the step?',
      matchOnDescription: true,
    })
  )?.flow;
}

export async function addStep(traces: Traces): Promise<void> {
  const flow = await pickFlow(traces);
  if (!flow) return;
  const document = await vscode.workspace.openTextDocument(flow.end!.location.file);
  const { version, isDirty } = document;
  const validateInput = (name: string): string | undefined => stepNameProblem(flow, document.getText(), name);
  const name = await vscode.window.showInputBox({
    title: inert(`Add Step to ${flow.label}`),
    prompt: 'The name of the step, which goes last',
    placeHolder: 'sendReceipt',
    validateInput,
  });
  if (!name) return;
  if (document.version !== version)
    throw new Error('The flow’s file changed meanwhile, so nothing was written. Run Prose: Add Step again.');
  const { files, insertions } = writeStep(flow, document.getText(), name);
  const edit = new vscode.WorkspaceEdit();
  for (const { line, column, text } of insertions)
    edit.insert(document.uri, new vscode.Position(line - 1, column - 1), text);
  await vscode.workspace.applyEdit(edit);
  // Edits that the user has not saved stay theirs to save.
  if (!isDirty) await document.save();
  for (const file of files) traces.index.notify({ file });
  await vscode.window.showTextDocument(vscode.Uri.file(files[0]!), { preview: false });
}

export async function createTest(
  traces: Traces,
  row: RowRef,
  dist: string,
  panelColumn?: vscode.ViewColumn,
): Promise<void> {
  await openLocation(
    { file: await writeRecordedTest(traces, row, dist), line: 1, column: 1 },
    traces.paths,
    panelColumn,
  );
}
