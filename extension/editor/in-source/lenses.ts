import * as vscode from 'vscode';
import type { Replays } from '../../core/features/replay/replays.js';
import { lensesIn, replayLensesIn } from '../../core/present/lenses.js';
import { testLensesIn } from '../../core/present/test-lenses.js';
import { batched } from '../../core/support/batched.js';
import { positionOf } from '../open-source.js';
import { setting } from '../settings.js';
import { inert, oneLine } from '../text.js';

const REFRESH_MS = 1000;
export const SOURCE_FILES: vscode.DocumentSelector = [
  'javascript',
  'javascriptreact',
  'typescript',
  'typescriptreact',
].map((language) => ({
  scheme: 'file',
  language,
}));

export function provideLenses(replays: Replays): vscode.Disposable {
  const { traces } = replays;
  const changed = new vscode.EventEmitter<void>();
  const refreshSoon = batched(() => changed.fire(), REFRESH_MS);
  const provider: vscode.CodeLensProvider = {
    onDidChangeCodeLenses: changed.event,
    async provideCodeLenses(document) {
      if (!setting('editor.codeLens')) return [];
      await traces.index.ready();
      const file = document.uri.fsPath;
      return [
        ...lensesIn(traces, file),
        ...replayLensesIn(replays, file),
        ...testLensesIn(traces, file, document.getText()),
      ].map(({ location, title, route }) => {
        const position = positionOf(location);
        return new vscode.CodeLens(new vscode.Range(position, position), {
          title: inert(oneLine(title)),
          tooltip: 'Show in Prose Console',
          command: 'prose.showInConsole',
          arguments: [{ route }],
        });
      });
    },
  };
  return vscode.Disposable.from(
    changed,
    refreshSoon,
    traces.changed.on(refreshSoon),
    replays.changed.on(() => changed.fire()),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('prose.editor') && changed.fire()),
    vscode.languages.registerCodeLensProvider(SOURCE_FILES, provider),
  );
}
