import * as vscode from 'vscode';
import { formatDuration, formatRate, plural } from '../../../observer/src/protocol/display.js';
import { STATUS_WORDS, type Status } from '../../core/model/status.js';
import type { ExecutionBrief } from '../../core/model/summary.js';
import { KIND_ICONS, STATUS_ICONS } from '../../core/present/icons.js';
import type { Route } from '../../core/present/route.js';
import type { TraceRow } from '../../core/present/trace.js';
import { joined, runsText, stepFacts } from '../../core/present/written.js';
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

const STATUS_COLOURS: Partial<Record<Status, string>> = {
  completed: 'testing.iconPassed',
  failed: 'testing.iconFailed',
  interrupted: 'editorWarning.foreground',
  cancelled: 'editorWarning.foreground',
  running: 'charts.blue',
  waiting: 'charts.blue',
  exited: 'charts.blue',
};

const statusIcon = (status: Status): vscode.ThemeIcon =>
  new vscode.ThemeIcon(STATUS_ICONS[status], new vscode.ThemeColor(STATUS_COLOURS[status] ?? 'descriptionForeground'));

export function flowNode(flow: FlowBrief): FlowNode {
  const { key, name, where, runs, testRuns, errorRate } = flow;
  return {
    id: JSON.stringify(['flow', key]),
    contextValue: 'flow',
    flowKey: key,
    label: oneLine(name),
    description: joined([
      runs ? plural(runs, 'run') : testRuns ? plural(testRuns, 'test run') : !where && 'never run',
      errorRate > 0 && `${formatRate(errorRate)} failed`,
      where,
    ]),
    tooltip: joined([name, where, runsText(flow)], '\n'),
    iconPath: new vscode.ThemeIcon(
      'symbol-event',
      new vscode.ThemeColor(runs ? 'icon.foreground' : 'disabledForeground'),
    ),
    collapsibleState: Collapsed,
    route: { view: runs || testRuns ? 'catalog' : 'graph', flowKey: key },
    source: { flowKey: key },
  };
}

export function executionNode(
  flowKey: string,
  { id, status, duration, callerId, runId, startedAt, failure, isTest, isRejected, isRerun }: ExecutionBrief,
  isPinned: boolean,
): FlowNode {
  const time = new Date(startedAt).toLocaleTimeString(undefined, { hourCycle: 'h23' });
  const name = callerId ?? runId;
  const isOver = status === 'completed' || status === 'failed' || status === 'exited';
  const labels = [isTest && 'test', isRerun && 'rerun', isPinned && 'pinned'];
  const route: Route = { view: 'timeline', execution: id };
  return {
    id: JSON.stringify(['execution', flowKey, id]),
    contextValue: isPinned ? 'pinnedExecution' : 'execution',
    flowKey,
    label: oneLine(name ?? time),
    description: joined([
      isRejected ? 'rejected' : status !== 'completed' && STATUS_WORDS[status],
      isOver && formatDuration(duration),
      ...labels,
    ]),
    tooltip: joined(
      [
        name,
        joined([STATUS_WORDS[status], isOver && formatDuration(duration), new Date(startedAt).toLocaleString()]),
        failure,
      ],
      '\n',
    ),
    accessibilityInformation: {
      label: joined(
        [name ?? time, STATUS_WORDS[status], isOver && formatDuration(duration), isRejected && 'rejected', ...labels],
        ', ',
      ),
    },
    iconPath: statusIcon(status),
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

export function stepNode(flowKey: string, { ref, name, status, duration, retries, notes }: TraceRow): FlowNode {
  const facts = [
    duration === undefined ? STATUS_WORDS[status] : formatDuration(duration),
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
    tooltip: `${name}: ${STATUS_WORDS[status]}`,
    accessibilityInformation: { label: joined([name, duration !== undefined && STATUS_WORDS[status], ...facts], ', ') },
    iconPath: statusIcon(status),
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
