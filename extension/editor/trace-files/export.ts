import { basename } from 'node:path';
import * as vscode from 'vscode';
import { plural } from '../../../observer/src/protocol/display.js';
import { writeTraceFile, type ExportPlan } from '../../core/features/export.js';
import type { Traces } from '../../core/workspace/traces.js';
import { inert } from '../text.js';

export async function saveExport({ store }: Traces, plan: ExportPlan): Promise<void> {
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri;
  const uri = await vscode.window.showSaveDialog({
    title: 'Export as a Trace File',
    defaultUri: folder && vscode.Uri.joinPath(folder, plan.name),
  });
  if (!uri) return;
  if (uri.scheme !== 'file') throw new Error('Choose a folder on the machine that holds the workspace.');
  const count = await vscode.window.withProgress(
    { location: vscode.ProgressLocation.Notification, title: 'Exporting the trace file' },
    async () => {
      const ids = await plan.ids();
      await writeTraceFile(uri.fsPath, store, ids);
      return ids.length;
    },
  );
  void vscode.window
    .showInformationMessage(inert(`Wrote ${plural(count, 'execution')} to ${basename(uri.fsPath)}.`), 'Open')
    .then((answer) => answer && vscode.commands.executeCommand('prose.openTrace', uri));
}
