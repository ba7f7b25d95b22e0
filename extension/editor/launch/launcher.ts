import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseEnv } from 'node:util';
import * as vscode from 'vscode';
import { quietly } from '../../../observer/src/shared/quietly.js';
import type { Environment } from '../../core/features/launch/environment.js';
import { Launch } from '../../core/features/launch/launch.js';
import type { LiveConsole } from '../../core/workspace/live-console.js';
import { requireTrust, setting, workspaceRoots } from '../settings.js';
import { fileTarget, scriptTargets, type RunTarget } from './targets.js';

/** How long a command's notes must stay the same before its silence is explained. */
const PATIENCE_MS = 2500;
const STOP_MS = 10_000;
const NODE_DEBUGGERS = ['node', 'pwa-node', 'node-terminal'];

function terminalEnvironment(): Environment {
  const platform = process.platform === 'win32' ? 'windows' : process.platform === 'darwin' ? 'osx' : 'linux';
  return { ...process.env, ...vscode.workspace.getConfiguration('terminal.integrated.env').get<Environment>(platform) };
}

/** Running a script that is running already restarts it. */
async function stopTask(name: string): Promise<void> {
  const running = vscode.tasks.taskExecutions.find(({ task }) => task.source === 'Prose' && task.name === name);
  if (!running) return;
  running.terminate();
  const deadline = Date.now() + STOP_MS;
  while (vscode.tasks.taskExecutions.includes(running) && Date.now() < deadline) await sleep(50);
}

/** Starts commands, terminals and debug sessions with the preload, and says why when they show no flows. */
export class Launcher implements vscode.Disposable {
  private readonly watches = new Set<vscode.Disposable>();

  constructor(private readonly live: LiveConsole) {}

  /** Says whether anything was started. */
  async run(file: unknown): Promise<boolean> {
    const target = file instanceof vscode.Uri ? fileTarget(file) : await this.pickTarget();
    if (!target) return false;
    await stopTask(target.name);
    const launch = this.begin(target.cwd);
    await vscode.workspace.saveAll();
    const [program = '', ...args] = target.command;
    const quoted = args.map((value) =>
      /^[\w:./-]+$/.test(value) ? value : { value, quoting: vscode.ShellQuoting.Strong },
    );
    const shell = new vscode.ShellExecution(program, quoted, {
      cwd: target.cwd,
      env: launch.variables(terminalEnvironment()),
    });
    const scope = vscode.workspace.getWorkspaceFolder(vscode.Uri.file(target.cwd)) ?? vscode.TaskScope.Workspace;
    const task = new vscode.Task({ type: 'prose', name: target.name }, scope, target.name, 'Prose', shell);
    const command = `${target.command.join(' ')} ${target.description}`;
    const stop = this.watch(launch, command, false, [
      vscode.tasks.onDidEndTaskProcess(({ execution, exitCode }) => {
        // A command that failed or was stopped has already said why, in its terminal.
        if (execution.task.source === 'Prose' && execution.task.name === target.name)
          void this.explain(launch, command, exitCode === 0).finally(stop);
      }),
    ]);
    await vscode.tasks.executeTask(task);
    return true;
  }

  openTerminal(): void {
    const launch = this.begin(undefined);
    const terminal = vscode.window.createTerminal({
      name: 'Traced',
      iconPath: new vscode.ThemeIcon('pulse'),
      env: launch.variables(terminalEnvironment()),
    });
    const stop = this.watch(launch, '', true, [
      vscode.window.onDidCloseTerminal((closed) => closed === terminal && stop()),
      vscode.window.onDidEndTerminalShellExecution((ended) => {
        if (ended.terminal === terminal)
          void this.explain(launch, ended.execution.commandLine.value, false).then(() => launch.restart());
      }),
    ]);
    terminal.show();
  }

  traceDebugSession(
    folder: vscode.WorkspaceFolder | undefined,
    configuration: vscode.DebugConfiguration,
  ): vscode.DebugConfiguration {
    if (
      !NODE_DEBUGGERS.includes(configuration.type) ||
      configuration.request !== 'launch' ||
      configuration.isProseReplay ||
      !vscode.workspace.isTrusted
    )
      return configuration;
    const launch = this.begin(folder?.uri.fsPath);
    const own = configuration.env as Environment | undefined;
    const fromFile =
      typeof configuration.envFile === 'string'
        ? quietly(() => parseEnv(readFileSync(configuration.envFile as string, 'utf8')))
        : undefined;
    const runtimeArgs = [configuration.runtimeArgs as unknown].flat().join(' ');
    const variables = launch.variables({ ...process.env, ...fromFile, ...own }, runtimeArgs);
    const stop = this.watch(launch, '', false, [
      vscode.debug.onDidTerminateDebugSession((session) => {
        const isThis =
          !session.parentSession &&
          (session.configuration.env as Environment | undefined)?.PROSE_CONSOLE_LAUNCH ===
            variables.PROSE_CONSOLE_LAUNCH;
        if (isThis) void this.explain(launch, '', false).finally(stop);
      }),
    ]);
    return { ...configuration, env: { ...own, ...variables } };
  }

  dispose(): void {
    for (const watch of this.watches) watch.dispose();
  }

  private async pickTarget(): Promise<RunTarget | undefined> {
    const editor = vscode.window.activeTextEditor ?? vscode.window.visibleTextEditors[0];
    const targets = [...(await scriptTargets())];
    const current = fileTarget(editor?.document.uri);
    if (current) targets.unshift(current);
    if (!targets.length)
      throw new Error(
        'There is nothing to run. Open a JavaScript or TypeScript file, or add a script to package.json.',
      );
    return vscode.window.showQuickPick(targets, {
      title: 'Run with Console',
      placeHolder: 'What should be run and traced?',
      matchOnDescription: true,
    });
  }

  private begin(folder: string | undefined): Launch {
    const [root] = workspaceRoots();
    requireTrust();
    if (!root) throw new Error('Open the folder of your app first.');
    const { live } = this;
    live.notices.dismiss('silence');
    const workspace = folder && live.traces.paths.contains(folder) ? folder : root;
    return new Launch({
      dist: live.options.dist,
      directory: live.directory,
      workspace,
      redactKeys: setting('redaction.keys'),
      exemptKeys: setting('redaction.exemptKeys'),
      calls: setting('calls'),
      isReplayable: setting('replayable'),
    });
  }

  private async explain(launch: Launch, command: string, mustExplain: boolean): Promise<void> {
    const notice = await launch.silence(command, mustExplain);
    if (notice) this.live.notices.post(notice);
  }

  /** A server never ends, so its notes are also looked at whenever they have settled. Returns the function that stops this. */
  private watch(launch: Launch, command: string, hasManyCommands: boolean, listeners: vscode.Disposable[]): () => void {
    let [seen, judged] = [-1, -1];
    const look = async (): Promise<void> => {
      const notes = await launch.notes();
      const hasSettled = notes.length === seen && notes.length !== judged;
      seen = notes.length;
      if (!hasSettled) return;
      judged = seen;
      if (notes.some((note) => note.saw === 'flow')) this.live.notices.dismiss('silence');
      await this.explain(launch, command, false);
      if (hasManyCommands && notes.length) await launch.restart();
    };
    const timer = setInterval(() => void look(), PATIENCE_MS);
    const watch = vscode.Disposable.from(launch, ...listeners, { dispose: () => clearInterval(timer) });
    this.watches.add(watch);
    return () => {
      watch.dispose();
      this.watches.delete(watch);
    };
  }
}
