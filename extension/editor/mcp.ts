import { join } from 'node:path';
import * as vscode from 'vscode';
import type { LiveConsole } from '../core/workspace/live-console.js';
import { setting, workspaceRoots } from './settings.js';

/** Tells the editor how to start `prose-console mcp` for this workspace, on the editor's own Node. */
export class McpProvider implements vscode.McpServerDefinitionProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeMcpServerDefinitions = this.changed.event;
  private readonly owned = vscode.Disposable.from(
    this.changed,
    vscode.workspace.onDidChangeWorkspaceFolders(() => this.changed.fire()),
    vscode.workspace.onDidChangeConfiguration(
      (event) => event.affectsConfiguration('prose.mcp') && this.changed.fire(),
    ),
    // Editors that are built on VS Code may lack this part of its API.
    (vscode.lm as Partial<typeof vscode.lm> | undefined)?.registerMcpServerDefinitionProvider?.('prose.mcp', this) ??
      vscode.Disposable.from(),
  );

  constructor(
    private readonly live: LiveConsole,
    private readonly version: string,
  ) {}

  provideMcpServerDefinitions(): vscode.McpServerDefinition[] {
    const roots = workspaceRoots();
    const flags = setting('mcp.allowReplay') && vscode.workspace.isTrusted ? ['--allow-replay'] : [];
    const args = [join(this.live.options.dist, 'cli.cjs'), 'mcp', ...flags, ...roots];
    const environment = { ELECTRON_RUN_AS_NODE: '1', PROSE_CONSOLE_DIR: this.live.directory };
    return roots.length
      ? [new vscode.McpStdioServerDefinition('Prose Console', process.execPath, args, environment, this.version)]
      : [];
  }

  dispose(): void {
    this.owned.dispose();
  }
}
