import { join } from 'node:path';
import * as vscode from 'vscode';
import type { LiveConsole } from '../core/live-console.js';
import { workspaceRoots } from './settings.js';

/** Tells the editor how to start `prose-console mcp` for this workspace, on the editor's own Node. */
export function offerMcpServer(
  { extension }: vscode.ExtensionContext,
  { options, directory }: LiveConsole,
): vscode.Disposable {
  const changed = new vscode.EventEmitter<void>();
  const { version } = extension.packageJSON as { version: string };
  const definition = (roots: string[]): vscode.McpStdioServerDefinition =>
    new vscode.McpStdioServerDefinition(
      'Prose Console',
      process.execPath,
      [join(options.dist, 'cli.cjs'), 'mcp', ...roots],
      { ELECTRON_RUN_AS_NODE: '1', PROSE_CONSOLE_DIR: directory },
      version,
    );
  return vscode.Disposable.from(
    changed,
    vscode.workspace.onDidChangeWorkspaceFolders(() => changed.fire()),
    vscode.lm.registerMcpServerDefinitionProvider('prose.mcp', {
      onDidChangeMcpServerDefinitions: changed.event,
      provideMcpServerDefinitions: () => (workspaceRoots().length ? [definition(workspaceRoots())] : []),
    }),
  );
}
