import * as vscode from 'vscode';
import type { RowRef } from '../core/model/row-ref.js';
import type { HostAction } from '../core/panel/messages.js';
import type { PanelHost } from '../core/panel/session.js';
import { messageOf } from '../core/support/log.js';
import { LiveConsole } from '../core/workspace/live-console.js';
import { askQuery } from './ask-query.js';
import { connectToUrl, disconnect } from './connect.js';
import { executionCommands } from './execution-commands.js';
import { Reruns } from './fix/reruns.js';
import { pickFlowOrStep } from './go-to.js';
import { clearHistory, historySettings, sayWhereHistoryIs } from './history.js';
import { Decorations, toggleAnnotations } from './in-source/decorations.js';
import { provideLenses } from './in-source/lenses.js';
import { reportProblems } from './in-source/problems.js';
import { Launcher } from './launch/launcher.js';
import { McpProvider } from './mcp.js';
import { openLocation } from './open-source.js';
import { ConsolePanel } from './panel.js';
import { EditorReplays } from './replay/editor-replays.js';
import type { TurnChoice } from './replay/line-values.js';
import { addStep, createTest, newFlow } from './scaffold.js';
import { setting, workspaceRoots } from './settings.js';
import type { LazyTree } from './shell.js';
import { syncSources } from './source-sync.js';
import { showStatusBar } from './status-bar.js';
import { inert, warn } from './text.js';
import { TraceViewer } from './trace-files/viewer.js';
import { FlowTree } from './tree/flow-tree.js';
import type { FlowNode } from './tree/nodes.js';
import { ProcessTree } from './tree/process-tree.js';
import { openWalkthrough } from './walkthrough.js';

export interface Trees {
  flows: LazyTree<FlowNode>;
  processes: LazyTree<vscode.TreeItem>;
}

/** For the tests that run inside the extension host. */
export interface TestAccess {
  awake(): ProseExtension;
}

type Target = Partial<Pick<FlowNode, 'route' | 'source' | 'flowKey'>> | undefined;

const HARMLESS_ACTIONS: HostAction[] = ['breakOn', 'createTest'];
const RUNNING_ACTIONS: HostAction[] = ['run', 'terminal', 'rerun', 'rerunEdited', 'rerunFrom', 'debugFrom'];

/** Wires the console to the editor. */
export class ProseExtension implements vscode.Disposable {
  readonly live: LiveConsole;
  readonly flowTree: FlowTree;
  readonly processTree: ProcessTree;
  readonly viewer: TraceViewer;
  readonly mcp: McpProvider;
  readonly replaying: EditorReplays;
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
    const replaying = (this.replaying = new EditorReplays(live));
    this.viewer = new TraceViewer(context.extensionUri, traces, (recorded, panel) => {
      const hooks = replaying.hooksFor(replaying.replaysOf(recorded), () => panel.viewColumn);
      const testFrom = (row?: RowRef): void =>
        void createTest(recorded, row!, live.options.dist).catch((error: unknown) => warn(messageOf(error)));
      return { ...hooks, actions: { ...hooks.actions, createTest: testFrom } };
    });
    const hooks = replaying.hooksFor(replaying.replays, () => this.panel.column);
    const actions = { ...hooks.actions, ...this.panelActions() };
    this.panel = new ConsolePanel(context.extensionUri, live, { ...hooks, actions });
    const reruns = new Reruns(live, this.panel);
    Object.assign(this.commands, executionCommands(this.panel, reruns, replaying));
    this.owned = [
      (this.flowTree = new FlowTree(live.traces, trees.flows)),
      (this.processTree = new ProcessTree(live, trees.processes)),
      this.panel,
      reruns,
      replaying,
      (this.mcp = new McpProvider(live, (context.extension.packageJSON as { version: string }).version)),
      (this.launcher = new Launcher(live)),
      showStatusBar(live),
      (this.decorations = new Decorations(live.traces)),
      this.panel.viewing.on((execution) => {
        this.decorations.select(execution);
        this.flowTree.noteViewed(execution);
      }),
      replaying.replays.changed.on(
        () =>
          void vscode.commands.executeCommand('setContext', 'prose.hasReplayed', replaying.replays.batch !== undefined),
      ),
      provideLenses(replaying.replays),
      reportProblems(live.traces),
      syncSources(live.traces),
      vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration('prose') && applySettings()),
      vscode.workspace.onDidGrantWorkspaceTrust(() => {
        Object.assign(actions, this.panelActions());
        applySettings();
      }),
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
    'prose.showInConsole': (target: Target) => {
      if (target?.route?.view === 'replay' && target.route.flowKey !== undefined)
        this.replaying.replays.reveal(target.route.flowKey);
      this.panel.show(target?.route, true);
    },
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
    'prose.openJaegerTrace': () => this.viewer.openJaegerTrace(),
    'prose.getStarted': () => openWalkthrough(),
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
    'prose.toggleLineValues': () => this.replaying.toggleLineValues(this.replaying.replays),
    'prose.toggleReplayOnSave': () => this.replaying.toggleOnSave(),
    'prose.showTurn': (choice: TurnChoice) => this.replaying.showTurn(choice),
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

  private panelActions(): NonNullable<PanelHost['actions']> {
    const command =
      (id: string) =>
      (row?: RowRef): void =>
        void this.execute(id, [row && { source: { row } }]);
    const names = vscode.workspace.isTrusted ? [...HARMLESS_ACTIONS, ...RUNNING_ACTIONS] : HARMLESS_ACTIONS;
    return Object.fromEntries(
      names.map((name) => [name, command(`prose.${name === 'terminal' ? 'newTerminal' : name}`)]),
    );
  }

  private async queryFrom(given: unknown, title: string): Promise<string | undefined> {
    return typeof given === 'string' ? given : askQuery(this.live.traces, title, this.flowTree.query);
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
