import * as vscode from 'vscode';
import type { Value } from '../../../observer/src/protocol/values.js';
import { inputDocument, parseValue } from '../../core/features/rerun/edited-input.js';
import { Rerun } from '../../core/features/rerun/rerun.js';
import { StartingPoint } from '../../core/features/rerun/starting-point.js';
import type { RowRef } from '../../core/model/row-ref.js';
import { messageOf } from '../../core/support/log.js';
import type { LiveConsole } from '../../core/workspace/live-console.js';
import { columnBeside, openLocation } from '../open-source.js';
import type { ConsolePanel } from '../panel.js';
import { requireTrust } from '../settings.js';
import { inert } from '../text.js';
import { confirmRerun } from './confirm-rerun.js';
import { handlerOf, RerunDebugger } from './debugger.js';

const REPLAY = 'Replay It Instead';

/** Reruns, plain, edited and debugged. Each opens beside the execution that it repeats. */
export class Reruns implements vscode.Disposable {
  readonly debugging: RerunDebugger;
  /** The documents in which inputs are being edited, and whose they are. */
  private readonly edited = new WeakMap<vscode.TextDocument, string>();
  private readonly lenses: vscode.Disposable;

  constructor(
    private readonly live: LiveConsole,
    private readonly panel: ConsolePanel,
  ) {
    this.debugging = new RerunDebugger(live.traces);
    this.lenses = vscode.languages.registerCodeLensProvider(
      { scheme: 'untitled', language: 'jsonc' },
      {
        provideCodeLenses: (document) => {
          const command = {
            command: 'prose.rerunEdited',
            title: '$(debug-rerun) Rerun with this input',
            arguments: [{ document }],
          };
          return this.edited.has(document) ? [new vscode.CodeLens(new vscode.Range(0, 0, 0, 0), command)] : [];
        },
      },
    );
  }

  async rerun(row: RowRef, input?: Value): Promise<void> {
    const rerun = await this.prepare(row, input);
    const choices = rerun && (await confirmRerun(rerun, 'Rerun'));
    if (rerun && choices) this.compare(row, await rerun.start(choices));
  }

  async debug(row: RowRef): Promise<void> {
    const handler = await handlerOf(this.live.traces, row);
    const rerun = await this.prepare(row);
    const choices = rerun && (await confirmRerun(rerun, 'Debug'));
    if (!rerun || !choices) return;
    // Opened first, or the debugger would open it over the panel.
    await openLocation(handler.entry, this.live.traces.paths, this.panel.column);
    await this.debugging.debug(rerun, choices, handler, (id) => this.compare(row, id));
  }

  async editInput({ execution: id }: RowRef): Promise<void> {
    const content = inputDocument(new StartingPoint(this.live.traces.store.execution(id)!, undefined).input);
    const document = await vscode.workspace.openTextDocument({ language: 'jsonc', content });
    this.edited.set(document, id);
    await vscode.window.showTextDocument(document, columnBeside(this.panel.column));
  }

  /** Says whether the document is an edited input. */
  async rerunEdited(document: vscode.TextDocument | undefined): Promise<boolean> {
    const execution = document && this.edited.get(document);
    if (execution !== undefined) await this.rerun({ execution }, parseValue(document!.getText()));
    return execution !== undefined;
  }

  dispose(): void {
    this.debugging.dispose();
    this.lenses.dispose();
  }

  /** A refusal is a dialog, since a notification would cut off its remedy. */
  private async prepare(row: RowRef, input?: Value): Promise<Rerun | undefined> {
    requireTrust();
    try {
      return await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Window, title: 'Prose: waiting for the app' },
        () => Rerun.prepare(this.live, row, input),
      );
    } catch (error) {
      const options = { modal: true, detail: inert(messageOf(error)) };
      void vscode.window.showWarningMessage('This cannot be rerun now.', options, REPLAY).then((answer) => {
        if (answer) void vscode.commands.executeCommand('prose.replay', { source: { row } });
      });
      return undefined;
    }
  }

  private compare({ execution: a }: RowRef, b: string): void {
    this.panel.show({ view: 'compare', a, b }, true);
  }
}
