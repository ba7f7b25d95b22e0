import * as vscode from 'vscode';
import { formatDuration, formatRate, joined, plural } from '../../../observer/src/protocol/display.js';
import { durationOf, shownStatus, statusWord, type ShownStatus, type Standing } from '../../core/model/status.js';
import type { ExecutionBrief } from '../../core/model/summary.js';
import { KIND_ICONS, STATUS_ICONS } from '../../core/present/icons.js';
import type { Route } from '../../core/present/route.js';
import type { TraceRow } from '../../core/present/trace-row.js';
import { warningsText } from '../../core/present/labels.js';
import { runsText, stepFacts } from '../../core/present/written.js';
import type { StepDefinition } from '../../core/source/index/definitions.js';
import type { FlowBrief } from '../../core/workspace/flow-directory.js';
import type { SourceTarget } from '../../core/workspace/locator.js';
import { oneLine } from '../text.js';

/** A row of the Flows tree. Tooltips are plain strings, which the editor never reads as Markdown. */
export interface FlowNode extends vscode.TreeItem {
  id: string;
  contextValue: 'flow' | 'execution' | 'pinnedExecution' | 'step' | 'writtenStep' | 'more';
  flowKey: string;
  route?: Route;
  source?: SourceTarget;
}

const { Collapsed, None } = vscode.TreeItemCollapsibleState;

const STATUS_COLOURS: Partial<Record<ShownStatus, string>> = {
  completed: 'testing.iconPassed',
  failed: 'testing.iconFailed',
  rejected: 'editorWarning.foreground',
  interrupted: 'editorWarning.foreground',
  cancelled: 'editorWarning.foreground',
  running: 'charts.blue',
  waiting: 'charts.blue',
  exited: 'charts.blue',
};

const WARNING_ICON = new vscode.ThemeIcon('warning', new vscode.ThemeColor('editorWarning.foreground'));

function statusIcon(standing: Standing): vscode.ThemeIcon {
  const status = shownStatus(standing);
  const colour = new vscode.ThemeColor(STATUS_COLOURS[status] ?? 'descriptionForeground');
  return new vscode.ThemeIcon(STATUS_ICONS[status], colour);
}

export function flowNode(flow: FlowBrief): FlowNode {
  const { key, name, where, runs, testRuns, reruns, errorRate, warned } = flow;
  const hasExecutions = runs + testRuns + reruns > 0;
  return {
    id: JSON.stringify(['flow', key]),
    contextValue: 'flow',
    flowKey: key,
    label: oneLine(name),
    description: joined([
      runs > 0 && plural(runs, 'run'),
      !runs && testRuns > 0 && plural(testRuns, 'test run'),
      !hasExecutions && !where && 'never run',
      errorRate > 0 && `${formatRate(errorRate)} failed`,
      warned > 0 && `⚠ ${warned}`,
      reruns > 0 && plural(reruns, 'rerun'),
      where,
    ]),
    tooltip: joined([name, where, runsText(flow)], '\n'),
    iconPath: new vscode.ThemeIcon(
      'symbol-event',
      new vscode.ThemeColor(runs ? 'icon.foreground' : 'disabledForeground'),
    ),
    collapsibleState: Collapsed,
    route: { view: hasExecutions ? 'catalog' : 'graph', flowKey: key },
    source: { flowKey: key },
  };
}

/** `about` is asked only of an execution that has no id to tell it from the others. */
export function executionNode(
  flowKey: string,
  brief: ExecutionBrief,
  isPinned: boolean,
  about: () => string,
): FlowNode {
  const { id, status, callerId, runId, startedAt, failure, isTest, isRerun, warnings, test } = brief;
  const time = new Date(startedAt).toLocaleTimeString(undefined, { hourCycle: 'h23' });
  const name = callerId ?? runId ?? test?.name;
  const word = statusWord(brief);
  const duration = durationOf(brief);
  const took = duration !== undefined && formatDuration(duration);
  const labels = [
    warnings && plural(warnings.length, 'warning'),
    isTest && (test?.passed === false ? 'failed test' : 'test'),
    isRerun && 'rerun',
    isPinned && 'pinned',
  ];
  const route: Route = { view: 'timeline', execution: id };
  return {
    id: JSON.stringify(['execution', flowKey, id]),
    contextValue: isPinned ? 'pinnedExecution' : 'execution',
    flowKey,
    label: oneLine(name ?? time),
    description: joined([status !== 'completed' && word, took, ...labels, name === undefined && oneLine(about())]),
    tooltip: joined(
      [name, joined([word, took, new Date(startedAt).toLocaleString()]), failure, warnings && warningsText(warnings)],
      '\n',
    ),
    accessibilityInformation: { label: joined([name ?? time, word, took, ...labels], ', ') },
    iconPath: warnings && status === 'completed' ? WARNING_ICON : statusIcon(brief),
    collapsibleState: Collapsed,
    route,
    source: { row: { execution: id } },
    command: { command: 'prose.showInConsole', title: 'Show in Console', arguments: [{ route }] },
  };
}

function stepLike(id: unknown[], flowKey: string, route: Route, source: SourceTarget): FlowNode {
  const command = { command: 'prose.openSource', title: 'Go to Source', arguments: [{ route, source }] };
  return { id: JSON.stringify(id), contextValue: 'step', flowKey, collapsibleState: None, route, source, command };
}

export function stepNode(flowKey: string, row: TraceRow): FlowNode {
  const { ref, name, status, isRejected, duration, retries, notes } = row;
  const word = statusWord({ status, isRejected });
  const facts = [
    duration === undefined ? word : formatDuration(duration),
    retries > 0 && plural(retries, 'retry', 'retries'),
    ...notes.map((note) => note.text),
  ];
  return {
    ...stepLike(
      ['step', flowKey, ref],
      flowKey,
      { view: 'timeline', execution: ref.execution, row: ref },
      { row: ref },
    ),
    label: oneLine(name),
    description: joined(facts),
    tooltip: `${name}: ${word}`,
    accessibilityInformation: { label: joined([name, duration !== undefined && word, ...facts], ', ') },
    iconPath: statusIcon({ status, isRejected }),
  };
}

/** A step as it is written, under a flow that has never run. */
export function writtenStepNode(flowKey: string, step: StepDefinition, index: number): FlowNode {
  return {
    ...stepLike(
      ['written', flowKey, index],
      flowKey,
      { view: 'graph', flowKey, step: step.label },
      { flowKey, step: step.label },
    ),
    contextValue: 'writtenStep',
    label: step.label,
    description: stepFacts(step),
    tooltip: joined([step.label, stepFacts(step), step.retry?.source], '\n'),
    iconPath: new vscode.ThemeIcon(KIND_ICONS[step.kind]),
  };
}

export function moreNode(flowKey: string, hidden: number): FlowNode {
  return {
    id: JSON.stringify(['more', flowKey]),
    contextValue: 'more',
    flowKey,
    label: 'Show more',
    description: `${hidden.toLocaleString('en-US')} older`,
    iconPath: new vscode.ThemeIcon('ellipsis'),
    command: { command: 'prose.showMore', title: 'Show More', arguments: [{ flowKey }] },
  };
}
