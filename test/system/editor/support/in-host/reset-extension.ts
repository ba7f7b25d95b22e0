// An extension with one command, which undoes what a test did to the editor. The API says when each part is done, and
// the palette does not.
import * as vscode from 'vscode';
import { QUIET_SETTINGS } from '../settings.js';
import { closeEditors } from './close-editors.js';
import { eventually } from './eventually.js';

const COMMANDS = [
  'workbench.debug.viewlet.action.removeAllBreakpoints',
  'workbench.action.closePanel',
  'workbench.view.extension.prose',
  'prose.showAll',
  'workbench.actions.treeView.prose.flows.collapseAll',
  'notifications.clearAll',
];

async function stopPrograms() {
  await vscode.debug.stopDebugging();
  for (const terminal of vscode.window.terminals) terminal.dispose();
  await eventually(() => !vscode.window.terminals.length && !vscode.tasks.taskExecutions.length);
}

async function restoreSettings() {
  const { contributes } = vscode.extensions.getExtension('prose-console.prose-console').packageJSON;
  const settings = vscode.workspace.getConfiguration();
  for (const name of ['workbench.colorTheme', ...Object.keys(contributes.configuration.properties)]) {
    if (settings.inspect(name).globalValue !== QUIET_SETTINGS[name])
      await settings.update(name, QUIET_SETTINGS[name], vscode.ConfigurationTarget.Global);
  }
}

async function reset() {
  await stopPrograms();
  await closeEditors();
  await restoreSettings();
  for (const command of COMMANDS) await vscode.commands.executeCommand(command);
  await vscode.env.clipboard.writeText('');
  await vscode.window.showInformationMessage('The editor is reset.', { modal: true });
}

export function activate(context: vscode.ExtensionContext) {
  context.subscriptions.push(vscode.commands.registerCommand('tests.reset', reset));
}
