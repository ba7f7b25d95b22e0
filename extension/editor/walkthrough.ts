import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';

const REGISTERING_MS = 700;
let hasOpened = false;

export async function openWalkthrough(): Promise<void> {
  const open = (): Thenable<unknown> =>
    vscode.commands.executeCommand('workbench.action.openWalkthrough', 'prose-console.prose-console#start');
  await open();
  if (hasOpened) return;
  hasOpened = true;
  // The editor registers extensions' walkthroughs only once one is asked for, and meanwhile shows its own.
  await sleep(REGISTERING_MS);
  // A tab that is used again keeps the title of what it showed first.
  const { activeTab } = vscode.window.tabGroups.activeTabGroup;
  if (activeTab && activeTab.input === undefined) await vscode.window.tabGroups.close(activeTab);
  await open();
}
