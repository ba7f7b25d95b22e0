// The editor's part in replays: their commands, what a panel may ask for, and the settings that turn things on.
import * as vscode from 'vscode';
import { Replays } from '../../core/features/replay/replays.js';
import type { RowRef } from '../../core/model/row-ref.js';
import type { PanelHost } from '../../core/panel/session.js';
import { messageOf } from '../../core/support/log.js';
import type { LiveConsole } from '../../core/workspace/live-console.js';
import type { Traces } from '../../core/workspace/traces.js';
import { openLocation } from '../open-source.js';
import { changeSetting, requireTrust, setting } from '../settings.js';
import { warn } from '../text.js';
import { debugReplay } from './debug-replay.js';
import { LineValuesView, type TurnChoice } from './line-values.js';
import { replayOnSave } from './on-save.js';

export type ReplayHooks = Pick<PanelHost, 'replays' | 'onSelecting' | 'showsLineValues' | 'actions'>;

export class EditorReplays implements vscode.Disposable {
  /** Of the workspace's own executions. A trace file has others. */
  readonly replays: Replays;
  readonly lineValues = new LineValuesView();
  private readonly onSave: vscode.Disposable;

  constructor(private readonly live: LiveConsole) {
    this.replays = this.replaysOf(live.traces);
    this.onSave = replayOnSave(this.replays);
  }

  replaysOf(traces: Traces): Replays {
    return new Replays(traces, {
      dist: this.live.options.dist,
      mayRun: () => vscode.workspace.isTrusted,
      redactKeys: () => setting('redaction.keys'),
    });
  }

  /** For a panel that shows these replays' executions. `column` gives its place. */
  hooksFor(replays: Replays, column: () => vscode.ViewColumn | undefined): ReplayHooks {
    const guarded =
      (work: (row: RowRef) => Promise<void>) =>
      (row?: RowRef): void =>
        void work(row!).catch((error: unknown) => warn(messageOf(error)));
    return {
      replays,
      onSelecting: (row) => this.lineValues.select(replays, row),
      showsLineValues: () => (vscode.workspace.isTrusted ? this.lineValues.isOn : undefined),
      actions: {
        debugReplay: guarded((row) => this.debug(replays, row, column())),
        toggleLineValues: guarded((row) => this.toggleLineValues(replays, row, column())),
        recordDependencies: guarded(() => this.recordDependencies()),
      },
    };
  }

  async debug(replays: Replays, row: RowRef, column: vscode.ViewColumn | undefined): Promise<void> {
    requireTrust();
    await debugReplay(replays, row, this.live.directory, column);
  }

  /** Given a row, turning them on also opens its handler. */
  async toggleLineValues(replays: Replays, row?: RowRef, column?: vscode.ViewColumn): Promise<void> {
    requireTrust();
    const isOn = !this.lineValues.isOn;
    await changeSetting('editor.lineValues', isOn);
    replays.traces.touch(undefined);
    const located = isOn && row && (await replays.traces.locator.locate({ row }));
    if (located && 'location' in located) await openLocation(located.location, replays.traces.paths, column);
  }

  async toggleOnSave(): Promise<void> {
    requireTrust();
    const isOn = !setting('replay.onSave');
    await changeSetting('replay.onSave', isOn);
    vscode.window.setStatusBarMessage(`Replay on save is ${isOn ? 'on' : 'off'}`, 3000);
  }

  /** With a count in place of a turn, it asks which. */
  async showTurn({
    turn,
    count,
    ...place
  }: Omit<TurnChoice, 'turn'> & { turn?: number; count?: number }): Promise<void> {
    const validateInput = (text: string): string | undefined =>
      /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= (count ?? 0)
        ? undefined
        : `Type a number from 1 to ${count}.`;
    const chosen =
      turn ??
      Number(
        await vscode.window.showInputBox({ title: 'Line Values', prompt: `Which one, of ${count}?`, validateInput }),
      ) - 1;
    if (chosen >= 0) this.lineValues.choose({ ...place, turn: chosen });
  }

  dispose(): void {
    for (const owned of [this.replays, this.lineValues, this.onSave]) owned.dispose();
  }

  private async recordDependencies(): Promise<void> {
    requireTrust();
    await changeSetting('replayable', true);
    void vscode.window.showInformationMessage(
      'Dependencies are recorded from the next time that you start the app with Prose: Run with Console, or in a new traced terminal.',
    );
  }
}
