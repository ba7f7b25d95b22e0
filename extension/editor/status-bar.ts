import * as vscode from 'vscode';
import { joined, plural } from '../../observer/src/protocol/display.js';
import { batched } from '../core/support/batched.js';
import type { LiveConsole } from '../core/workspace/live-console.js';

const REFRESH_MS = 400;

export function showStatusBar({ traces, intake }: LiveConsole): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('prose.status', vscode.StatusBarAlignment.Left);
  /** The walkthrough ticks its steps by these. */
  const contexts = new Map<string, boolean>();
  const setContext = (name: string, value: boolean): void => {
    if ((contexts.get(name) ?? false) !== value) void vscode.commands.executeCommand('setContext', name, value);
    contexts.set(name, value);
  };
  const update = (): void => {
    const flows = traces.directory.all().map((flow) => traces.directory.brief(flow));
    const runs = flows.reduce((sum, flow) => sum + flow.runs, 0);
    const failures = flows.reduce((sum, flow) => sum + flow.failures, 0);
    const processes = intake.processes().length;
    const label = `Prose: ${plural(processes, 'process', 'processes')} connected, ${plural(runs, 'execution')}, ${failures} failed`;
    item.text = joined(
      [
        `$(${processes ? 'pulse' : 'circle-large'}) Prose`,
        runs > 0 && runs.toLocaleString('en-US'),
        failures > 0 && `$(error) ${failures.toLocaleString('en-US')}`,
      ],
      ' ',
    );
    item.tooltip = label;
    setContext('prose.hasFlows', flows.length > 0);
    setContext('prose.hasExecutions', traces.store.size > 0);
    item.accessibilityInformation = { label };
  };
  item.name = 'Prose Console';
  item.command = 'prose.openConsole';
  update();
  item.show();
  const updateSoon = batched(update, REFRESH_MS);
  return vscode.Disposable.from(item, updateSoon, traces.changed.on(updateSoon));
}
