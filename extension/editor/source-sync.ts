import { extname, relative } from 'node:path';
import * as vscode from 'vscode';
import { SOURCE_FILE } from '../core/source/source-lines.js';
import { getOrAdd } from '../core/support/maps.js';
import type { Traces } from '../core/workspace/traces.js';

const CONFIGURATION = /([\\/](package|[tj]sconfig[\w.-]*)\.json|\.gitignore)$/;
const NEVER_READ = /(^|[\\/])(node_modules|\.[^\\/]+)[\\/]/;

/** Tells the index of edits, saved or not, and of files and folders that come and go. */
export function syncSources({ index, paths, locator }: Traces): vscode.Disposable {
  const isRead = (file: string): boolean => paths.roots.some((root) => !NEVER_READ.test(relative(root, file)));
  const onDisk =
    (mayBeFolder: boolean) =>
    ({ fsPath: file }: vscode.Uri): void => {
      if (isRead(file) && (SOURCE_FILE.test(file) || CONFIGURATION.test(file) || (mayBeFolder && !extname(file))))
        index.notify({ file });
    };
  const inEditor = (document: vscode.TextDocument): void => {
    const { scheme, fsPath: file } = document.uri;
    if (scheme === 'file' && SOURCE_FILE.test(file))
      index.notify({ file, text: document.isDirty && !document.isClosed ? document.getText() : null });
  };
  vscode.workspace.textDocuments.filter((document) => document.isDirty).forEach(inEditor);
  const watch = (pattern: vscode.GlobPattern): vscode.Disposable => {
    const watcher = vscode.workspace.createFileSystemWatcher(pattern);
    return vscode.Disposable.from(
      watcher,
      watcher.onDidChange(onDisk(false)),
      watcher.onDidCreate(onDisk(true)),
      watcher.onDidDelete(onDisk(true)),
    );
  };
  // The workspace's watcher does not look into linked folders.
  const linkWatchers = new Map<string, vscode.Disposable>();
  const watchLinks = (): void => {
    for (const { path } of index.links)
      getOrAdd(linkWatchers, path, () => watch(new vscode.RelativePattern(vscode.Uri.file(path), '**/*')));
  };
  index.expectNotifications();
  return vscode.Disposable.from(
    watch('**/*'),
    index.changed.on(watchLinks),
    new vscode.Disposable(() => linkWatchers.forEach((watcher) => void watcher.dispose())),
    locator.frames.watchFailures(),
    vscode.workspace.onDidChangeTextDocument(({ document }) => inEditor(document)),
    vscode.workspace.onDidSaveTextDocument(inEditor),
    vscode.workspace.onDidCloseTextDocument(inEditor),
  );
}
