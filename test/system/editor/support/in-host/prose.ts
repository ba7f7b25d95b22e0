// The extension and its workspace, for the suites of host/. Call these only within a test or a hook.
import { writeFileSync } from 'node:fs';
import * as vscode from 'vscode';

export const extension = () => vscode.extensions.getExtension('prose-console.prose-console');

/** Wakes the extension, if it is asleep. */
export const prose = () => extension().exports.awake();

export const workspaceFolder = () => vscode.workspace.workspaceFolders[0].uri;

export const workspaceFile = (name: string) => vscode.Uri.joinPath(workspaceFolder(), name);

export function writeWorkspaceFile(name: string, text: string) {
  const file = workspaceFile(name);
  writeFileSync(file.fsPath, text);
  return file;
}

/** Rows of the Flows tree as indented text. Flows are expanded, and so is the execution that is named. */
export async function treeText(flows, expandedExecution?: string, depth = 0): Promise<string[]> {
  const lines = [];
  for (const node of flows) {
    lines.push(`${'  '.repeat(depth)}${node.label} ${node.description}`.trimEnd());
    if (node.collapsibleState && (depth === 0 || node.label === expandedExecution))
      lines.push(...(await treeText(await prose().flowTree.getChildren(node), expandedExecution, depth + 1)));
  }
  return lines;
}
