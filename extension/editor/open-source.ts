import * as vscode from 'vscode';
import type { Location } from '../core/model/location.js';
import type { WorkspacePaths } from '../core/source/paths.js';

export const positionOf = ({ line, column }: Location): vscode.Position =>
  new vscode.Position(Math.max(0, line - 1), Math.max(0, column - 1));

export const columnBeside = (panelColumn: vscode.ViewColumn | undefined): vscode.ViewColumn | undefined =>
  panelColumn && (panelColumn === vscode.ViewColumn.One ? vscode.ViewColumn.Two : vscode.ViewColumn.One);

/** Opens a place with the cursor on it, in a column other than the one that shows the panel. */
export async function openLocation(
  location: Location,
  paths: WorkspacePaths,
  panelColumn?: vscode.ViewColumn,
): Promise<void> {
  // Stacks are the app's text, and could name any file.
  if (!paths.contains(location.file)) {
    const answer = await vscode.window.showWarningMessage(
      'Open a file outside the workspace?',
      { modal: true, detail: location.file },
      'Open',
    );
    if (!answer) return;
  }
  const uri = vscode.Uri.file(location.file);
  const editors = vscode.window.visibleTextEditors.filter(
    (editor) => editor.viewColumn !== undefined && editor.viewColumn !== panelColumn,
  );
  const viewColumn =
    editors.find((editor) => editor.document.uri.fsPath === uri.fsPath)?.viewColumn ?? columnBeside(panelColumn);
  const position = positionOf(location);
  await vscode.window.showTextDocument(uri, { viewColumn, selection: new vscode.Range(position, position) });
}
