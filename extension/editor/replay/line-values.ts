// Shows in the source what each line of the selected step computed.
import * as vscode from 'vscode';
import { decode, readableJson } from '../../../observer/src/protocol/decode.js';
import { clip, joined } from '../../../observer/src/protocol/display.js';
import type { Replays } from '../../core/features/replay/replays.js';
import { showTurns, type LineValues, type ShownLine } from '../../core/model/line-values.js';
import type { Location } from '../../core/model/location.js';
import { rowKey, type RowRef } from '../../core/model/row-ref.js';
import { LINES_CUT, NOTHING_RAN, valuesText } from '../../core/present/line-values.js';
import { nameOf } from '../../core/present/written.js';
import { messageOf } from '../../core/support/log.js';
import { getOrAdd } from '../../core/support/maps.js';
import { SOURCE_FILES } from '../in-source/lenses.js';
import { setting } from '../settings.js';
import { codeBlock, inert, oneLine } from '../text.js';

/** Going down a timeline with the arrow keys replays only the row that is stayed on. */
const SETTLE_MS = 120;
const LONGEST_TEXT = 160;
const LONGEST_HOVER = 20_000;

export interface TurnChoice {
  file: string;
  probe: number;
  turn: number;
}

interface Shown {
  title: string;
  location: Location;
  values?: LineValues;
  /** What is said in place of values, or beside them. */
  remark?: string;
}

const hoverOf = ({ values }: ShownLine): vscode.MarkdownString[] =>
  values.map(({ label, value }) => codeBlock(`${label}: ${clip(readableJson(decode(value), 2), LONGEST_HOVER)}`, 'js'));

export class LineValuesView implements vscode.Disposable, vscode.CodeLensProvider {
  private readonly lensesChanged = new vscode.EventEmitter<void>();
  readonly onDidChangeCodeLenses = this.lensesChanged.event;
  private readonly valueStyle = vscode.window.createTextEditorDecorationType({
    after: {
      margin: '0 0 0 2em',
      color: new vscode.ThemeColor('editor.inlineValuesForeground'),
      backgroundColor: new vscode.ThemeColor('editor.inlineValuesBackground'),
    },
  });
  private readonly notRunStyle = vscode.window.createTextEditorDecorationType({ opacity: '0.4' });
  private selection: { replays: Replays; row: RowRef } | undefined;
  private shown: Shown | undefined;
  /** By file, the turn that is chosen of each loop. */
  private readonly choices = new Map<string, Map<number, number>>();
  private timer: NodeJS.Timeout | undefined;
  /** Counts the replays, so that the answer to an earlier selection is dropped. */
  private asked = 0;
  private readonly owned = vscode.Disposable.from(
    this.lensesChanged,
    this.valueStyle,
    this.notRunStyle,
    vscode.languages.registerCodeLensProvider(SOURCE_FILES, this),
    vscode.window.onDidChangeVisibleTextEditors(() => this.draw()),
    vscode.workspace.onDidChangeTextDocument(({ document }) => this.valuesOf(document, true) && this.draw()),
    vscode.workspace.onDidSaveTextDocument(({ uri }) => uri.scheme === 'file' && this.refresh()),
    vscode.workspace.onDidChangeConfiguration(
      (event) => event.affectsConfiguration('prose.editor.lineValues') && this.refresh(),
    ),
  );

  get isOn(): boolean {
    return setting('editor.lineValues') && vscode.workspace.isTrusted;
  }

  select(replays: Replays, row: RowRef | undefined): void {
    const { selection } = this;
    if (selection?.replays !== replays && !row) return;
    // A call is shown with the step or the branch that made it.
    const focus =
      row?.step === undefined || (row.part && row.part !== 'repeats')
        ? undefined
        : { ...row, span: undefined, part: undefined };
    if (
      focus &&
      selection?.replays === replays &&
      rowKey(selection.row) === rowKey(focus) &&
      selection.row.attempt === focus.attempt
    )
      return;
    this.selection = focus && { replays, row: focus };
    this.choices.clear();
    this.refresh();
  }

  choose({ file, probe, turn }: TurnChoice): void {
    getOrAdd(this.choices, file, () => new Map<number, number>()).set(probe, turn);
    this.draw();
  }

  provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    const { shown } = this;
    const file = document.uri.fsPath;
    const lens = (
      line: number,
      title: string,
      command: string = '',
      argument?: unknown,
      tooltip?: string,
    ): vscode.CodeLens =>
      new vscode.CodeLens(new vscode.Range(line - 1, 0, line - 1, 0), {
        title,
        command,
        tooltip,
        arguments: [argument],
      });
    const values = this.valuesOf(document);
    const repeats = values ? showTurns(values, this.choices.get(file)).repeats : [];
    const ofTurns = repeats.flatMap(({ probe, line, label, count, chosen }) => [
      lens(
        line,
        '$(chevron-left)',
        'prose.showTurn',
        { file, probe, turn: (chosen + count - 1) % count },
        `The ${label} before`,
      ),
      lens(line, `${label} ${chosen + 1} of ${count}`, 'prose.showTurn', { file, probe, count }, `Go to a ${label}`),
      lens(
        line,
        '$(chevron-right)',
        'prose.showTurn',
        { file, probe, turn: (chosen + 1) % count },
        `The next ${label}`,
      ),
    ]);
    if (shown?.location.file !== file) return ofTurns;
    const remark = document.isDirty ? 'Save to see the new code’s values.' : shown.remark;
    const title = inert(oneLine(joined([shown.title, remark])));
    return [
      lens(shown.location.line, title, 'prose.toggleLineValues', undefined, `${title}\nClick to turn line values off.`),
      ...ofTurns,
    ];
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.owned.dispose();
  }

  /** The lines of a file that has been edited since are no longer those that ran. */
  private valuesOf(
    { uri, isDirty }: vscode.TextDocument,
    mayBeDirty?: boolean,
  ): LineValues['files'][number] | undefined {
    return isDirty && !mayBeDirty ? undefined : this.shown?.values?.files.find(({ file }) => file === uri.fsPath);
  }

  private refresh(): void {
    const asked = ++this.asked;
    clearTimeout(this.timer);
    if (this.shown) this.show(undefined);
    if (this.isOn && this.selection) this.timer = setTimeout(() => void this.replay(asked), SETTLE_MS);
  }

  private async replay(asked: number): Promise<void> {
    const { replays, row } = this.selection!;
    const { store, locator } = replays.traces;
    const [execution, located] = [store.execution(row.execution), await locator.locate({ row })];
    if (
      !execution?.steps[row.step!]?.attempts.length ||
      !store.has(execution.id) ||
      !('location' in located) ||
      asked !== this.asked
    )
      return;
    const shown: Shown = { title: `Values of ${nameOf(execution)}`, location: located.location };
    this.show({ ...shown, remark: 'replaying…' });
    try {
      const values = await replays.lineValues(row);
      shown.values = values;
      shown.remark = values.caveat ?? (values.isCut ? LINES_CUT : values.files.length ? undefined : NOTHING_RAN);
    } catch (error) {
      shown.remark = messageOf(error);
    }
    if (asked === this.asked) this.show(shown);
  }

  private show(shown: Shown | undefined): void {
    this.shown = shown;
    this.draw();
  }

  private draw(): void {
    this.lensesChanged.fire();
    for (const editor of vscode.window.visibleTextEditors) {
      const { document } = editor;
      const values = this.valuesOf(document);
      const { lines = [], notRun = [] } = values ? showTurns(values, this.choices.get(values.file)) : {};
      const rangeOf = (line: number): vscode.Range => document.lineAt(Math.min(line, document.lineCount) - 1).range;
      const decorationOf = (shown: ShownLine): vscode.DecorationOptions => ({
        // In a narrow editor the values are past the edge, so the whole line has the hover.
        range: rangeOf(shown.line),
        hoverMessage: hoverOf(shown),
        renderOptions: { after: { contentText: clip(oneLine(valuesText(shown)), LONGEST_TEXT) } },
      });
      editor.setDecorations(this.valueStyle, lines.map(decorationOf));
      editor.setDecorations(this.notRunStyle, notRun.map(rangeOf));
    }
  }
}
