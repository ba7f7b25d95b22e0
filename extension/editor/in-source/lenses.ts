import * as vscode from 'vscode';
import { lensesIn } from '../../core/present/lenses.js';
import { testLensesIn } from '../../core/present/test-lenses.js';
import { batched } from '../../core/support/batched.js';
import type { Traces } from '../../core/workspace/traces.js';
import { positionOf } from '../open-source.js';
import { setting } from '../settings.js';
import { inert, oneLine } from '../text.js';

const REFRESH_MS = 1000;
const SOURCE_FILES = ['javascript', 'javascriptreact', 'typescript', 'typescriptreact'].map((language) => ({
  scheme: 'file',
  language,
}));

export function provideLenses(traces: Traces): vscode.Disposable {
  const changed = new vscode.EventEmitter<void>();
  const refreshSoon = batched(() => changed.fire(), REFRESH_MS);
  const provider: vscode.CodeLensProvider = {
    onDidChangeCodeLenses: changed.event,
    async provideCodeLenses(document) {
      if (!setting('editor.codeLens')) return [];
      await traces.index.ready();
      const file = document.uri.fsPath;
      return [...lensesIn(traces, file), ...testLensesIn(traces, file, document.getText())].map(
        ({ location, title, route }) => {
          const position = positionOf(location);
          return new vscode.CodeLens(new vscode.Range(position, position), {
            title: inert(oneLine(title)),
            tooltip: 'Show in Prose Console',
            command: 'prose.showInConsole',
            arguments: [{ route }],
          });
        },
      );
    },
  };
  return vscode.Disposable.from(
    changed,
    refreshSoon,
    traces.changed.on(refreshSoon),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('prose.editor') && changed.fire()),
    vscode.languages.registerCodeLensProvider(SOURCE_FILES, provider),
  );
}
