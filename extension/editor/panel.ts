import * as vscode from 'vscode';
import { panelPage } from '../core/api/page.js';
import { PanelSession } from '../core/api/session.js';
import type { PanelMessage, Route } from '../core/api/types.js';
import type { LiveConsole } from '../core/live-console.js';
import { Signal } from '../core/support/signal.js';
import { openLocation } from './open-source.js';
import { PANEL_TYPE } from './shell.js';

/** The one console panel of a window. */
export class ConsolePanel implements vscode.Disposable {
  /** Fires the execution that the panel has open, or nothing once it has none. */
  readonly viewing = new Signal<string | undefined>();
  private open: { panel: vscode.WebviewPanel; session: PanelSession } | undefined;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly live: LiveConsole,
  ) {}

  /** Absent unless the panel is showing. */
  get column(): vscode.ViewColumn | undefined {
    return this.open?.panel.visible ? this.open.panel.viewColumn : undefined;
  }

  show(route?: Route, preserveFocus: boolean = false): void {
    const viewColumn = vscode.window.activeTextEditor ? vscode.ViewColumn.Beside : vscode.ViewColumn.Active;
    if (this.open) this.open.panel.reveal(undefined, preserveFocus);
    else this.adopt(vscode.window.createWebviewPanel(PANEL_TYPE, 'Prose Console', { viewColumn, preserveFocus }));
    if (route) this.open?.session.reveal(route);
  }

  /** Takes a new panel, or one that the editor has brought back after a reload. */
  adopt(panel: vscode.WebviewPanel): void {
    // The editor restores a hidden panel only when it is first shown, by which time there may be another.
    this.open?.panel.dispose();
    const { webview } = panel;
    const { traces } = this.live;
    const files = vscode.Uri.joinPath(this.extensionUri, 'dist', 'webview');
    const command = (id: string) => (): void => void vscode.commands.executeCommand(id);
    const session = new PanelSession(this.live, {
      post: (message) => void (this.open?.panel === panel && webview.postMessage(message)),
      open: ({ location }) => openLocation(location, traces.paths, panel.viewColumn).then(() => ({})),
      onViewing: (execution) => this.viewing.fire(execution),
      copy: async (text) => vscode.env.clipboard.writeText(text),
      actions: vscode.workspace.isTrusted ? { run: command('prose.run'), terminal: command('prose.newTerminal') } : {},
    });
    this.open = { panel, session };
    panel.iconPath = vscode.Uri.joinPath(this.extensionUri, 'media', 'icon.png');
    webview.options = { enableScripts: true, localResourceRoots: [files] };
    webview.html = panelPage({ base: webview.asWebviewUri(files).toString(), source: webview.cspSource });
    webview.onDidReceiveMessage((message: PanelMessage) => session.receive(message));
    panel.onDidChangeViewState(() => panel.visible || session.pause());
    panel.onDidDispose(() => {
      session.dispose();
      this.viewing.fire(undefined);
      if (this.open?.panel === panel) this.open = undefined;
    });
  }

  dispose(): void {
    this.open?.session.dispose();
  }
}
