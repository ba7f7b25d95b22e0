// What the entry file and the rest of the extension share.
import type * as vscode from 'vscode';

export const PANEL_TYPE = 'prose.console';
export const TRACE_EDITOR = 'prose.trace';

export interface LazyTree<Node> {
  view: vscode.TreeView<Node>;
  /** Without nodes, the whole tree. */
  refresh(nodes?: Node[]): void;
}
