import * as vscode from 'vscode';
import { eventually } from './eventually.js';

/** Discards edits that are not saved, where Close All Editors would ask about them. */
export async function closeEditors() {
  const tabs = () => vscode.window.tabGroups.all.flatMap((group) => group.tabs);
  await eventually(async () => {
    if (tabs().some((tab) => tab.isDirty))
      await vscode.commands.executeCommand('workbench.action.revertAndCloseActiveEditor');
    else await vscode.commands.executeCommand('workbench.action.closeAllGroups');
    return tabs().length === 0;
  });
}
