import * as vscode from 'vscode';
import { parseAddress } from '../core/ingest/connections/remote.js';
import type { LiveConsole } from '../core/workspace/live-console.js';
import { validator } from './text.js';

const showRemotes = (live: LiveConsole): Thenable<unknown> =>
  vscode.commands.executeCommand('setContext', 'prose.hasRemotes', live.remotes.size > 0);

export async function connectToUrl(live: LiveConsole, given: unknown): Promise<void> {
  const prompt =
    'A startServer server (http://localhost:4000), or an app that sets PROSE_CONSOLE_LISTEN (ws://localhost:9477?token=…).';
  const options = {
    title: 'Connect to URL',
    prompt,
    value: 'http://localhost:4000',
    ignoreFocusOut: true,
    validateInput: validator(parseAddress),
  };
  const address = typeof given === 'string' ? given : await vscode.window.showInputBox(options);
  if (!address) return;
  await vscode.window.withProgress({ location: vscode.ProgressLocation.Window, title: 'Prose: connecting' }, () =>
    live.connect(address),
  );
  await showRemotes(live);
}

export async function disconnect(live: LiveConsole): Promise<void> {
  const hosts = [...live.remotes.keys()];
  const host = hosts.length > 1 ? await vscode.window.showQuickPick(hosts, { title: 'Disconnect from URL' }) : hosts[0];
  if (host) live.disconnect(host);
  await showRemotes(live);
}
