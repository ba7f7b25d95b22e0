import * as vscode from 'vscode';
import { failureMark, failuresToMark } from '../../core/present/failure-mark.js';
import { outcomesIn, type Outcome } from '../../core/present/step-outcomes.js';
import { executionsToMark, warningMarks } from '../../core/present/warning-marks.js';
import { batched } from '../../core/support/batched.js';
import type { Traces } from '../../core/workspace/traces.js';
import { setting } from '../settings.js';
import { codeBlock } from '../text.js';
import { FailureLenses, showsLenses } from './failure-lenses.js';

const REFRESH_MS = 250;

function hover({ detail, route }: Outcome): vscode.MarkdownString[] {
  const argument = encodeURIComponent(JSON.stringify([{ route }])).replace(
    /[()]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
  const link = new vscode.MarkdownString(`[Show in Prose Console](command:prose.showInConsole?${argument})`);
  link.isTrusted = { enabledCommands: ['prose.showInConsole'] };
  return [codeBlock(detail), link];
}

function decoration(
  document: vscode.TextDocument,
  line: number,
  outcome: Outcome,
  colour: string,
): vscode.DecorationOptions {
  const { range } = document.lineAt(Math.min(line, document.lineCount) - 1);
  const after = { contentText: outcome.text, color: new vscode.ThemeColor(colour) };
  return { range: new vscode.Range(range.end, range.end), hoverMessage: hover(outcome), renderOptions: { after } };
}

export async function toggleAnnotations(): Promise<void> {
  const configuration = vscode.workspace.getConfiguration('prose');
  const isPerWorkspace = configuration.inspect('editor.stepOutcomes')?.workspaceValue !== undefined;
  await configuration.update('editor.stepOutcomes', !setting('editor.stepOutcomes'), !isPerWorkspace);
}

/** Each step's outcome beside it in its chain, each standing failure on the line that threw, and recent warnings. */
export class Decorations implements vscode.Disposable {
  private readonly outcomeStyle = vscode.window.createTextEditorDecorationType({ after: { margin: '0 0 0 2em' } });
  private readonly warningStyle = vscode.window.createTextEditorDecorationType({ after: { margin: '0 0 0 2em' } });
  private readonly failureStyle = vscode.window.createTextEditorDecorationType({
    after: { margin: '0 0 0 2em' },
    isWholeLine: true,
    backgroundColor: new vscode.ThemeColor('diffEditor.removedLineBackground'),
    overviewRulerColor: new vscode.ThemeColor('editorOverviewRuler.errorForeground'),
  });
  private readonly failureLenses = new FailureLenses();
  /** By execution, until the source changes. */
  private marks = new Map<string, Promise<Outcome | undefined>>();
  private warnings = new Map<string, Promise<Outcome[]>>();
  /** What each editor was last given. Setting it again would close a hover that is being read. */
  private readonly drawn = new WeakMap<vscode.TextEditor, string>();
  private selected: string | undefined;
  private readonly refreshSoon = batched(() => void this.refresh(), REFRESH_MS);
  private readonly owned: vscode.Disposable;

  constructor(private readonly traces: Traces) {
    const { refreshSoon } = this;
    this.owned = vscode.Disposable.from(
      this.outcomeStyle,
      this.warningStyle,
      this.failureStyle,
      this.failureLenses,
      refreshSoon,
      traces.changed.on(refreshSoon),
      traces.index.changed.on(() => this.forgetMarks()),
      vscode.window.onDidChangeVisibleTextEditors(refreshSoon),
      vscode.workspace.onDidChangeTextDocument(({ document }) => document.uri.scheme === 'file' && refreshSoon()),
      vscode.workspace.onDidChangeConfiguration(() => {
        this.forgetMarks();
        refreshSoon();
      }),
    );
  }

  select(execution: string | undefined): void {
    this.selected = execution;
    this.refreshSoon();
  }

  dispose(): void {
    this.owned.dispose();
  }

  private forgetMarks(): void {
    this.marks.clear();
    this.warnings.clear();
  }

  /** Known by the execution and by what is not muted of it. */
  private async warningMarks(): Promise<Outcome[]> {
    const { traces } = this;
    const ids = setting('editor.warningMarks')
      ? traces.directory.all().flatMap((flow) => executionsToMark(traces, flow))
      : [];
    const keyed = ids.map((id) => [JSON.stringify([id, traces.store.summary(id)?.heeded]), id] as const);
    this.warnings = new Map(
      keyed.map(([key, id]) => [key, this.warnings.get(key) ?? warningMarks(traces, id).catch(() => [])]),
    );
    return (await Promise.all(this.warnings.values())).flat();
  }

  private async refresh(): Promise<void> {
    const { traces } = this;
    const editors = vscode.window.visibleTextEditors.map((editor) => ({ editor, version: editor.document.version }));
    await traces.index.ready();
    const failures = setting('editor.failureMarks') ? failuresToMark(traces, this.selected) : [];
    this.marks = new Map(
      failures.map(({ id }) => [id, this.marks.get(id) ?? failureMark(traces, id).catch(() => undefined)]),
    );
    const marks = (await Promise.all(this.marks.values())).filter((mark) => mark !== undefined);
    const warnings = await this.warningMarks();
    this.failureLenses.show(marks);

    for (const { editor, version } of editors) {
      const { document } = editor;
      // The editor moves what is drawn along with an edit, until the index has caught up.
      if (document.version !== version || document.uri.scheme !== 'file') continue;
      const file = document.uri.fsPath;
      const outcomes = setting('editor.stepOutcomes') ? outcomesIn(traces, file, this.selected) : [];
      const marked = new Map(
        marks.filter(({ location }) => location.file === file).map((mark) => [mark.location.line, mark]),
      );
      const warned = new Map(
        warnings
          .filter(({ location }) => location.file === file)
          .map((mark) => [`${mark.location.line} ${mark.text}`, mark]),
      );
      const signature = JSON.stringify([
        version,
        showsLenses(document),
        [...warned.values()],
        outcomes,
        [...marked].map(([line, mark]) => [line, mark.text, mark.route]),
      ]);
      if (this.drawn.get(editor) === signature) continue;
      this.drawn.set(editor, signature);
      const colourOf = ({ status }: Outcome): string =>
        status === 'failed' ? 'editorError.foreground' : 'editorCodeLens.foreground';
      const withoutSecondCross = (outcome: Outcome): Outcome =>
        marked.has(outcome.location.line) ? { ...outcome, text: outcome.text.replace('✕ ', '') } : outcome;
      editor.setDecorations(
        this.outcomeStyle,
        outcomes.map((outcome) =>
          decoration(document, outcome.location.line, withoutSecondCross(outcome), colourOf(outcome)),
        ),
      );
      editor.setDecorations(
        this.warningStyle,
        [...warned.values()].map((mark) => decoration(document, mark.location.line, mark, 'editorWarning.foreground')),
      );
      editor.setDecorations(
        this.failureStyle,
        [...marked].map(([line, mark]) =>
          decoration(document, line, showsLenses(document) ? { ...mark, text: '' } : mark, colourOf(mark)),
        ),
      );
    }
  }
}
