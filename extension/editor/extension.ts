import * as vscode from 'vscode';
import type { PanelHost } from '../core/api/session.js';
import type { RowRef } from '../core/api/types.js';
import { planExport } from '../core/files/trace-files.js';
import { LiveConsole } from '../core/live-console.js';
import { messageOf } from '../core/support/signal.js';
import { promptFor } from '../core/views/prompt.js';
import { askQuery } from './ask-query.js';
import { connectToUrl, disconnect } from './connect.js';
import { pickFlowOrStep } from './go-to.js';
import { clearHistory, historySettings, sayWhereHistoryIs } from './history.js';
import { Decorations, toggleAnnotations } from './in-source/decorations.js';
import { provideLenses } from './in-source/lenses.js';
import { reportProblems } from './in-source/problems.js';
import { Launcher } from './launch/launcher.js';
import { openLocation } from './open-source.js';
import { ConsolePanel } from './panel.js';
import { addStep, newFlow } from './scaffold.js';
import { setting, workspaceRoots } from './settings.js';
import type { LazyTree } from './shell.js';
import { syncSources } from './source-sync.js';
import { showStatusBar } from './status-bar.js';
import { inert, warn } from './text.js';
import { saveExport } from './trace-files/export.js';
import { TraceViewer } from './trace-files/viewer.js';
import { FlowTree } from './tree/flow-tree.js';
import type { FlowNode } from './tree/nodes.js';
import { ProcessTree } from './tree/process-tree.js';

export interface Trees {
  flows: LazyTree<FlowNode>;
  processes: LazyTree<vscode.TreeItem>;
}

/** For the tests that run inside the extension host. */
export interface TestAccess {
  awake(): ProseExtension;
}

type Target = Partial<Pick<FlowNode, 'route' | 'source' | 'flowKey'>> | undefined;

/** Wires the console to the editor. */
export class ProseExtension implements vscode.Disposable {
  readonly live: LiveConsole;
  readonly flowTree: FlowTree;
  readonly processTree: ProcessTree;
  readonly viewer: TraceViewer;
  private viewed: string | undefined;
  private readonly decorations: Decorations;
  private readonly panel: ConsolePanel;
  private readonly launcher: Launcher;
  private readonly log = vscode.window.createOutputChannel('Prose Console', { log: true });
  private readonly owned: vscode.Disposable[];

  constructor(context: vscode.ExtensionContext, trees: Trees) {
    const live = (this.live = new LiveConsole({
      roots: workspaceRoots(),
      dist: context.asAbsolutePath('dist'),
      log: (message) => this.log.warn(message),
      history: historySettings(),
    }));
    const { traces } = live;
    const applySettings = (): void => {
      traces.paths.mappings = setting('pathMappings');
      traces.directory.countsTests = setting('countTestRuns');
      if (traces.history) Object.assign(traces.history, historySettings());
      traces.touch(undefined);
    };
    applySettings();
    traces.history?.firstSaved.on(() => void sayWhereHistoryIs(traces.history!.folder));
    this.viewer = new TraceViewer(context.extensionUri, traces, () => ({}));
    this.owned = [
      (this.flowTree = new FlowTree(live.traces, trees.flows)),
      (this.processTree = new ProcessTree(live, trees.processes)),
      (this.panel = new ConsolePanel(context.extensionUri, live, this.panelActions())),
      (this.launcher = new Launcher(live)),
      showStatusBar(live),
      (this.decorations = new Decorations(live.traces)),
      this.panel.viewing.on((execution) => {
        this.decorations.select((this.viewed = execution));
        void vscode.commands.executeCommand('setContext', 'prose.hasOpenExecution', execution !== undefined);
      }),
      provideLenses(live.traces),
      reportProblems(live.traces),
      syncSources(live.traces),
      vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('prose') && applySettings()),
      vscode.workspace.onDidChangeWorkspaceFolders(() => live.setRoots(workspaceRoots())),
      live.notices.posted.on(
        ({ title, detail, snippet }) => void this.announce(snippet ? title : `${title}. ${detail}`),
      ),
      live,
      this.log,
    ];
    live.discover();
    void vscode.commands.executeCommand('setContext', 'prose.isAwake', true);
  }

  private readonly commands: Record<string, ((argument: never) => unknown) | undefined> = {
    'prose.openConsole': () => this.panel.show(),
    'prose.showInConsole': (target: Target) => this.panel.show(target?.route, true),
    'prose.openSource': (target: Target) => this.openSource(target),
    'prose.showMore': (target: Target) => this.flowTree.showMore(target?.flowKey ?? ''),
    'prose.showFailuresOnly': () => this.flowTree.setFilter('status:failed'),
    'prose.filter': async (query: unknown) =>
      this.flowTree.setFilter((await this.queryFrom(query, 'Filter Executions')) ?? this.flowTree.query),
    'prose.showAll': () => this.flowTree.setFilter(''),
    'prose.search': async (given: unknown) => {
      const query = await this.queryFrom(given, 'Search Executions');
      if (query) this.panel.show({ view: 'search', query });
    },
    'prose.compare': (target: Target) => {
      const { id: b, rerunOf: a } = this.live.traces.store.summary(this.rowOf(target).execution)!;
      this.panel.show({ view: 'compare', a, b });
    },
    'prose.copyPrompt': async (target: Target) => {
      await vscode.env.clipboard.writeText(await promptFor(this.live.traces, this.rowOf(target).execution));
      vscode.window.setStatusBarMessage('Copied the prompt', 3000);
    },
    'prose.pin': (target: Target) => this.live.traces.pin(this.rowOf(target).execution, true),
    'prose.unpin': (target: Target) => this.live.traces.pin(this.rowOf(target).execution, false),
    'prose.export': (target: Target) => saveExport(this.live.traces, planExport(this.live.traces, this.rowOf(target))),
    'prose.openTrace': (file: unknown) => this.viewer.pickFile(file),
    'prose.clear': () => clearHistory(this.live),
    'prose.run': async (file: unknown) => (await this.launcher.run(file)) && this.panel.show(undefined, true),
    'prose.newTerminal': () => this.launcher.openTerminal(),
    'prose.connect': (address: unknown) => connectToUrl(this.live, address),
    'prose.disconnect': () => disconnect(this.live),
    'prose.goTo': async () => this.openSource(await pickFlowOrStep(this.live.traces)),
    'prose.newFlow': () => newFlow(this.live.traces),
    'prose.addStep': () => addStep(this.live.traces),
    'prose.toggleAnnotations': () => toggleAnnotations(),
    'prose.showLog': () => this.log.show(),
  };

  async execute(command: string, [argument]: unknown[]): Promise<void> {
    try {
      await this.commands[command]!(argument as never);
    } catch (error) {
      this.log.error(error instanceof Error ? error : String(error));
      warn(messageOf(error));
    }
  }

  restorePanel(panel: vscode.WebviewPanel): void {
    this.panel.adopt(panel);
  }

  traceDebugSession(
    folder: vscode.WorkspaceFolder | undefined,
    configuration: vscode.DebugConfiguration,
  ): vscode.DebugConfiguration {
    try {
      return this.launcher.traceDebugSession(folder, configuration);
    } catch (error) {
      warn(`This debug session is not traced: ${messageOf(error)}`);
      return configuration;
    }
  }

  dispose(): void {
    for (const owned of this.owned) owned.dispose();
  }

  private panelActions(): PanelHost['actions'] {
    const command = (id: string) => (): void => void this.execute(id, []);
    return vscode.workspace.isTrusted ? { run: command('prose.run'), terminal: command('prose.newTerminal') } : {};
  }

  private async queryFrom(given: unknown, title: string): Promise<string | undefined> {
    return typeof given === 'string' ? given : askQuery(this.live.traces, title, this.flowTree.query);
  }

  /** The row that a command was given or, from the palette, the execution that the panel has open. */
  private rowOf(target: Target): RowRef {
    const row = target?.source && 'row' in target.source ? target.source.row : undefined;
    const execution = row?.execution ?? this.viewed;
    if (execution === undefined) throw new Error('Open an execution in the console first.');
    if (!this.live.traces.store.summary(execution)) throw new Error('That execution is no longer kept.');
    return row ?? { execution };
  }

  private async openSource(target: Target): Promise<void> {
    if (!target?.source) return;
    const { traces } = this.live;
    const { column } = this.panel;
    // A panel that is showing follows along, so that the step's values are beside its code.
    if (column !== undefined && target.route) this.panel.show(target.route, true);
    const located = await traces.locator.locate(target.source);
    if ('problem' in located) return warn(located.problem);
    await openLocation(located.location, traces.paths, column);
    if (located.caveat) warn(located.caveat);
  }

  /** A panel that is showing has the notice already. */
  private async announce(text: string): Promise<void> {
    if (this.panel.column === undefined && (await vscode.window.showWarningMessage(inert(text), 'Open Console')))
      this.panel.show();
  }
}
