import * as vscode from 'vscode';

interface Settings {
  traceDebugSessions: boolean;
  'redaction.keys': string[];
  'redaction.exemptKeys': string[];
  'editor.codeLens': boolean;
  'editor.stepOutcomes': boolean;
  'editor.failureMarks': boolean;
  'editor.warningMarks': boolean;
  'editor.lineValues': boolean;
  'replay.onSave': boolean;
  'mcp.allowReplay': boolean;
  replayable: boolean;
  calls: 'on' | 'without-values' | 'off';
  'history.maxMegabytes': number;
  'history.memoryOnly': boolean;
  countTestRuns: boolean;
  pathMappings: Record<string, string>;
}

/** The manifest gives every setting a default. */
export const setting = <Name extends keyof Settings>(name: Name): Settings[Name] =>
  vscode.workspace.getConfiguration('prose').get<Settings[Name]>(name)!;

/** For this workspace alone: to run one project's code unasked says nothing of another's. */
export async function changeSetting<Name extends keyof Settings>(name: Name, value: Settings[Name]): Promise<void> {
  const target = vscode.workspace.workspaceFolders
    ? vscode.ConfigurationTarget.Workspace
    : vscode.ConfigurationTarget.Global;
  await vscode.workspace.getConfiguration('prose').update(name, value, target);
}

export const workspaceRoots = (): string[] =>
  (vscode.workspace.workspaceFolders ?? []).filter(({ uri }) => uri.scheme === 'file').map(({ uri }) => uri.fsPath);

export function requireTrust(): void {
  if (!vscode.workspace.isTrusted)
    throw new Error('Running code needs a trusted workspace. Use Workspaces: Manage Workspace Trust.');
}
