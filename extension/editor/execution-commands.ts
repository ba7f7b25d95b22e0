// The commands that act on one execution or one of its steps, from the tree, the palette or a panel.
import * as vscode from 'vscode';
import { planExport } from '../core/features/export.js';
import type { ReplayTarget } from '../core/features/replay/batch.js';
import type { RowRef } from '../core/model/row-ref.js';
import { promptFor } from '../core/present/prompt.js';
import type { SourceTarget } from '../core/workspace/locator.js';
import { breakOnStep } from './fix/debugger.js';
import type { Reruns } from './fix/reruns.js';
import type { ConsolePanel } from './panel.js';
import type { EditorReplays } from './replay/editor-replays.js';
import { createTest } from './scaffold.js';
import { requireTrust } from './settings.js';
import { saveExport } from './trace-files/export.js';

type Target = { source?: SourceTarget; document?: vscode.TextDocument; flowKey?: string } | undefined;

export function executionCommands(
  panel: ConsolePanel,
  reruns: Reruns,
  replaying: EditorReplays,
): Record<string, (target: Target) => unknown> {
  const { replays } = replaying;
  const { traces } = replays;
  /** The row that a command was given or, from the palette, the execution that the panel has open. */
  const rowOf = (target: Target): RowRef => {
    const row = target?.source && 'row' in target.source ? target.source.row : undefined;
    const execution = row?.execution ?? panel.execution;
    if (execution === undefined) throw new Error('Open an execution in the console first.');
    if (!traces.store.summary(execution)) throw new Error('That execution is no longer kept.');
    return row ?? { execution };
  };
  const replay = async (target: ReplayTarget): Promise<void> => {
    requireTrust();
    const replaying = replays.start(target);
    panel.show({ view: 'replay' }, true);
    await replaying;
  };
  return {
    'prose.replay': (target) => replay({ execution: rowOf(target).execution }),
    'prose.replayLatest': (target) =>
      replay({ flowKeys: target?.flowKey === undefined ? undefined : [target.flowKey] }),
    'prose.debugReplay': (target) => replaying.debug(replays, rowOf(target), panel.column),
    'prose.compare': (target) => {
      const { id: b, rerunOf: a } = traces.store.summary(rowOf(target).execution)!;
      panel.show({ view: 'compare', a, b });
    },
    'prose.copyPrompt': async (target) => {
      await vscode.env.clipboard.writeText(await promptFor(traces, rowOf(target).execution));
      vscode.window.setStatusBarMessage('Copied the prompt', 3000);
    },
    'prose.pin': (target) => traces.pin(rowOf(target).execution, true),
    'prose.unpin': (target) => traces.pin(rowOf(target).execution, false),
    'prose.export': (target) => saveExport(traces, planExport(traces, rowOf(target))),
    'prose.rerun': (target) => reruns.rerun({ execution: rowOf(target).execution }),
    'prose.rerunEdited': async (target) =>
      (await reruns.rerunEdited(target ? target.document : vscode.window.activeTextEditor?.document)) ||
      reruns.editInput(rowOf(target)),
    'prose.rerunFrom': (target) => reruns.rerun(rowOf(target)),
    'prose.debugFrom': (target) => {
      const row = rowOf(target);
      // A test's process has ended by now, and a replay needs none.
      const isTest = traces.store.summary(row.execution)?.process.testRunner !== undefined;
      return isTest ? replaying.debug(replays, row, panel.column) : reruns.debug(row);
    },
    'prose.breakOn': (target) => breakOnStep(traces, rowOf(target), reruns.debugging.isDebugging, panel.column),
    'prose.createTest': (target) => createTest(traces, rowOf(target), replays.host.dist, panel.column),
  };
}
