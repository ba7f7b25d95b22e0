import * as vscode from 'vscode';
import type { ConsoleOptions, LiveConsole } from '../core/workspace/live-console.js';
import { setting } from './settings.js';
import { inert } from './text.js';

const SMALLEST_MB = 10;

export const historySettings = (): NonNullable<ConsoleOptions['history']> => ({
  maxBytes: Math.max(SMALLEST_MB, Number(setting('history.maxMegabytes')) || 0) * 2 ** 20,
  isSaving: !setting('history.memoryOnly'),
});

export async function sayWhereHistoryIs(folder: string): Promise<void> {
  const text = `Prose Console keeps executions in ${folder}, which only you can read.`;
  if (await vscode.window.showInformationMessage(inert(text), 'Settings'))
    await vscode.commands.executeCommand('workbench.action.openSettings', 'prose.history');
}

export async function clearHistory(live: LiveConsole): Promise<void> {
  const detail = "Every execution of this workspace's folders is deleted, pinned ones too.";
  if (await vscode.window.showWarningMessage('Clear the history?', { modal: true, detail }, 'Clear'))
    await live.clear();
}
