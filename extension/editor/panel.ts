import * as vscode from 'vscode';
import type { PanelMessage } from '../core/panel/messages.js';
import { panelPage } from '../core/panel/page.js';
import { PanelSession, type PanelHost, type PanelSubject } from '../core/panel/session.js';
import type { Route } from '../core/present/route.js';
import { Signal } from '../core/support/signal.js';
import { openLocation } from './open-source.js';
import { PANEL_TYPE } from './shell.js';
import { saveExport } from './trace-files/export.js';

export type PanelHooks = Omit<PanelHost, 'post' | 'open' | 'copy' | 'save'>;

/** Shows a subject in a webview, for as long as that is open. */
export function fillPanel(
  panel: vscode.WebviewPanel,
  extensionUri: vscode.Uri,
  subject: PanelSubject,
  host: PanelHooks,
): PanelSession {
  const { webview } = panel;
  const files = vscode.Uri.joinPath(extensionUri, 'dist', 'webview');
  let isOpen = true;
  const session = new PanelSession(subject, {
    ...host,
    post: (message) => void (isOpen && webview.postMessage(message)),
    open: ({ location }) => openLocation(location, subject.traces.paths, panel.viewColumn).then(() => ({})),
    copy: async (text) => vscode.env.clipboard.writeText(text),
    save: (plan) => saveExport(subject.traces, plan),
  });
  panel.iconPath = vscode.Uri.joinPath(extensionUri, 'media', 'icon.png');
  webview.options = { enableScripts: true, localResourceRoots: [files] };
  webview.html = panelPage({ base: webview.asWebviewUri(files).toString(), source: webview.cspSource });
  webview.onDidReceiveMessage((message: PanelMessage) => session.receive(message));
  panel.onDidChangeViewState(() => panel.visible || session.pause());
  panel.onDidDispose(() => {
    isOpen = false;
    session.dispose();
    host.onViewing?.(undefined);
    host.onSelecting?.(undefined);
  });
  return session;
}

/** The one console panel of a window. */
export class ConsolePanel implements vscode.Disposable {
  /** Fires the execution that the panel has open, or nothing once it has none or is hidden. */
  readonly viewing = new Signal<string | undefined>();
  execution: string | undefined;
  private open: { panel: vscode.WebviewPanel; session: PanelSession } | undefined;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly subject: PanelSubject,
    private readonly hooks: PanelHooks,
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
    const onViewing = (execution: string | undefined): void => {
      this.viewing.fire((this.execution = execution));
      void vscode.commands.executeCommand('setContext', 'prose.hasOpenExecution', execution !== undefined);
    };
    this.open = {
      panel,
      session: fillPanel(panel, this.extensionUri, this.subject, { ...this.hooks, onViewing }),
    };
    panel.onDidChangeViewState(() => this.viewing.fire(panel.visible ? this.execution : undefined));
    panel.onDidDispose(() => this.open?.panel === panel && (this.open = undefined));
  }

  dispose(): void {
    this.open?.session.dispose();
  }
}
