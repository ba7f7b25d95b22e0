import * as vscode from 'vscode';
import type { LiveConsole } from '../../core/workspace/live-console.js';
import type { LazyTree } from '../shell.js';
import { oneLine } from '../text.js';

/** The processes that are connected, under anything that needs the user's attention. */
export class ProcessTree implements vscode.TreeDataProvider<vscode.TreeItem>, vscode.Disposable {
  private readonly owned: vscode.Disposable[];

  constructor(
    private readonly live: LiveConsole,
    tree: LazyTree<vscode.TreeItem>,
  ) {
    this.owned = [live.intake.changed, live.notices.changed].map((signal) => signal.on(() => tree.refresh()));
  }

  getTreeItem(item: vscode.TreeItem): vscode.TreeItem {
    return item;
  }

  getChildren(parent?: vscode.TreeItem): vscode.TreeItem[] {
    if (parent) return [];
    const notices = this.live.notices.all.map(({ id, title, detail }) => ({
      id: `notice ${id}`,
      label: oneLine(title),
      tooltip: `${title}\n${detail}`,
      iconPath: new vscode.ThemeIcon('warning', new vscode.ThemeColor('editorWarning.foreground')),
      command: { command: 'prose.openConsole', title: 'Open Console' },
    }));
    const processes = this.live.intake.processes().map(({ instance, name, detail, command }) => ({
      id: `process ${instance}`,
      label: oneLine(name),
      description: oneLine(detail),
      tooltip: [name, command].filter(Boolean).join('\n'),
      iconPath: new vscode.ThemeIcon('circle-filled', new vscode.ThemeColor('testing.iconPassed')),
    }));
    return [...notices, ...processes];
  }

  dispose(): void {
    for (const owned of this.owned) owned.dispose();
  }
}
