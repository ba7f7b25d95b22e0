import * as vscode from 'vscode';
import { joined } from '../../observer/src/protocol/display.js';
import { KIND_ICONS } from '../core/present/icons.js';
import { runsText, stepFacts } from '../core/present/written.js';
import type { SourceTarget } from '../core/workspace/locator.js';
import type { Traces } from '../core/workspace/traces.js';
import { inert, oneLine } from './text.js';

type Choice = vscode.QuickPickItem & { source: SourceTarget };

export async function pickFlowOrStep({ index, directory }: Traces): Promise<Choice | undefined> {
  await index.ready();
  const choice = (icon: string, name: string, description: string, source: SourceTarget): Choice => ({
    label: inert(oneLine(name)),
    description: inert(oneLine(description)),
    iconPath: new vscode.ThemeIcon(icon),
    source,
  });
  const choices = directory.all().flatMap((flow) => [
    choice('symbol-event', flow.name, joined([runsText(directory.brief(flow)), flow.where]), { flowKey: flow.key }),
    ...(flow.definition?.steps ?? []).map((step) =>
      choice(KIND_ICONS[step.kind], step.label, joined([flow.name, stepFacts(step)]), {
        flowKey: flow.key,
        step: step.label,
      }),
    ),
  ]);
  if (!choices.length) throw new Error('This workspace has no flows yet. Prose: New Flow writes one.');
  return vscode.window.showQuickPick(choices, { placeHolder: 'Go to a flow or a step', matchOnDescription: true });
}
