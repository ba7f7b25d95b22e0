import * as vscode from 'vscode';
import type { Outcome } from '../../core/present/step-outcomes.js';
import { setting } from '../settings.js';
import { inert } from '../text.js';
import { SOURCE_FILES } from './lenses.js';

export const showsLenses = (document: vscode.TextDocument): boolean =>
  setting('editor.codeLens') && vscode.workspace.getConfiguration('editor', document).get('codeLens') === true;

/** A failure's text stands above its line, because the end of the line is often out of sight beside the panel. */
export class FailureLenses implements vscode.CodeLensProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeCodeLenses = this.changed.event;
  private readonly registration = vscode.languages.registerCodeLensProvider(SOURCE_FILES, this);
  private marks: Outcome[] = [];

  show(marks: Outcome[]): void {
    if (JSON.stringify(marks) === JSON.stringify(this.marks)) return;
    this.marks = marks;
    this.changed.fire();
  }

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    const here = showsLenses(document)
      ? this.marks.filter(({ location }) => location.file === document.uri.fsPath)
      : [];
    const byLine = new Map(here.map((mark) => [mark.location.line - 1, mark]));
    return [...byLine].map(
      ([line, { text, detail, route }]) =>
        new vscode.CodeLens(new vscode.Range(line, 0, line, 0), {
          title: inert(text),
          tooltip: detail,
          command: 'prose.showInConsole',
          arguments: [{ route }],
        }),
    );
  }

  dispose(): void {
    this.registration.dispose();
    this.changed.dispose();
  }
}
