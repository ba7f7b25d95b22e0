// All that a workspace without Prose loads. The rest of the extension is another file, read when something needs it.
import { createRequire } from 'node:module';
import * as vscode from 'vscode';
import { PROSE_PACKAGE } from '../../observer/src/shared/prose-module.js';
import type * as Main from './extension.js';
import { PANEL_TYPE, TRACE_EDITOR, type LazyTree } from './shell.js';

const MOST_MANIFESTS = 1000;
/** The other runtimes are traced only through `prose-observer`. */
const RUNTIMES = [PROSE_PACKAGE, 'prose-observer'];

async function usesProse(): Promise<boolean> {
  for (const manifest of await vscode.workspace.findFiles('**/package.json', '**/node_modules/**', MOST_MANIFESTS)) {
    const content = await vscode.workspace.fs.readFile(manifest).then(
      (bytes) => Buffer.from(bytes),
      () => undefined,
    );
    if (RUNTIMES.some((name) => content?.includes(name))) return true;
  }
  return false;
}

function lazyTree<Node>(id: string, provider: () => vscode.TreeDataProvider<Node>): LazyTree<Node> {
  const changed = new vscode.EventEmitter<Node | Node[] | undefined>();
  const treeDataProvider: vscode.TreeDataProvider<Node> = {
    onDidChangeTreeData: changed.event,
    getChildren: (node) => provider().getChildren(node),
    getTreeItem: (node) => provider().getTreeItem(node),
  };
  return { view: vscode.window.createTreeView(id, { treeDataProvider }), refresh: (nodes) => changed.fire(nodes) };
}

export function activate(context: vscode.ExtensionContext): Main.TestAccess | undefined {
  let extension: Main.ProseExtension | undefined;
  const awake = (): Main.ProseExtension => {
    if (!extension) {
      const { ProseExtension } = createRequire(__filename)('./main.cjs') as typeof Main;
      context.subscriptions.push((extension = new ProseExtension(context, { flows, processes })));
    }
    return extension;
  };
  const flows: Main.Trees['flows'] = lazyTree('prose.flows', () => awake().flowTree);
  const processes: Main.Trees['processes'] = lazyTree('prose.processes', () => awake().processTree);
  const { commands } = (context.extension.packageJSON as { contributes: { commands: { command: string }[] } })
    .contributes;
  const noticeProse = (document: vscode.TextDocument): void => {
    if (!extension && /^(java|type)script/.test(document.languageId) && document.getText().includes(PROSE_PACKAGE))
      awake();
  };

  context.subscriptions.push(
    flows.view,
    processes.view,
    ...commands.map(({ command }) =>
      vscode.commands.registerCommand(command, (...args: unknown[]) => awake().execute(command, args)),
    ),
    vscode.window.registerWebviewPanelSerializer(PANEL_TYPE, {
      deserializeWebviewPanel: (panel) => Promise.resolve(awake().restorePanel(panel)),
    }),
    vscode.window.registerCustomEditorProvider(TRACE_EDITOR, {
      openCustomDocument: (uri) => ({ uri, dispose() {} }),
      resolveCustomEditor: ({ uri }, panel) => awake().viewer.showFile(uri, panel),
    }),
    vscode.debug.registerDebugConfigurationProvider('*', {
      resolveDebugConfigurationWithSubstitutedVariables: (folder, configuration) =>
        vscode.workspace.getConfiguration('prose').get('traceDebugSessions')
          ? awake().traceDebugSession(folder, configuration)
          : configuration,
    }),
    vscode.workspace.onDidOpenTextDocument(noticeProse),
  );
  vscode.workspace.textDocuments.forEach(noticeProse);
  void usesProse().then((isUsed) => isUsed && awake());
  // Other extensions get no API, so that none has to be kept.
  return context.extensionMode === vscode.ExtensionMode.Production ? undefined : { awake };
}
