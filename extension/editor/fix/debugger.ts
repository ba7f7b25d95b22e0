import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import { conditionFor, IN_DEBUGGED_RERUN } from '../../core/features/rerun/condition.js';
import type { Rerun, RerunChoices } from '../../core/features/rerun/rerun.js';
import type { RowRef } from '../../core/model/row-ref.js';
import type { HandlerFacts } from '../../core/source/index/definitions.js';
import type { Traces } from '../../core/workspace/traces.js';
import { openLocation, positionOf } from '../open-source.js';
import { inert } from '../text.js';

const BIND_MS = 20_000;

export async function handlerOf({ locator }: Traces, row: RowRef): Promise<HandlerFacts> {
  const located = await locator.locate({ row });
  if ('problem' in located) throw new Error(located.problem);
  if (!located.handler || row.step === undefined)
    throw new Error(located.caveat ?? 'That row has no one handler. Choose a step, or a branch of a parallel group.');
  return located.handler;
}

async function breakpointAt({ entry }: HandlerFacts, condition: string | undefined): Promise<vscode.SourceBreakpoint> {
  const document = await vscode.workspace.openTextDocument(entry.file);
  const position = positionOf(entry);
  const startsLine = document.lineAt(position.line).firstNonWhitespaceCharacterIndex === position.character;
  return new vscode.SourceBreakpoint(
    new vscode.Location(document.uri, startsLine ? position.with({ character: 0 }) : position),
    true,
    condition,
  );
}

/** The editor keeps one breakpoint for each place, so those that are there make way. Returns them. */
function replaceBreakpoints(breakpoint: vscode.SourceBreakpoint): vscode.Breakpoint[] {
  const { uri, range } = breakpoint.location;
  const replaced = vscode.debug.breakpoints.filter(
    (other) =>
      other instanceof vscode.SourceBreakpoint &&
      other.location.uri.fsPath === uri.fsPath &&
      other.location.range.start.isEqual(range.start),
  );
  vscode.debug.removeBreakpoints(replaced);
  vscode.debug.addBreakpoints([breakpoint]);
  return replaced;
}

export async function breakOnStep(
  traces: Traces,
  row: RowRef,
  isDebugging: boolean,
  panelColumn?: vscode.ViewColumn,
): Promise<void> {
  const handler = await handlerOf(traces, row);
  const execution = traces.store.execution(row.execution);
  const isInputReachable =
    handler.inputExpression !== undefined && execution?.runtime === undefined && !execution?.altered;
  const condition = isInputReachable ? conditionFor(execution?.input, handler.inputExpression!) : '';
  const choices = [
    { label: 'Every time', condition: undefined },
    { label: 'Only for this input', detail: inert(condition), condition },
  ];
  const choice = condition ? await vscode.window.showQuickPick(choices, { title: 'Break on This Step' }) : choices[0];
  if (!choice) return;
  replaceBreakpoints(await breakpointAt(handler, choice.condition));
  await openLocation(handler.entry, traces.paths, panelColumn);
  if (!isDebugging) void offerDebugger(row);
}

async function offerDebugger(row: RowRef): Promise<void> {
  const text = 'No debugger is attached, so the app will not pause here. Start it with F5, or debug a replay.';
  if (await vscode.window.showInformationMessage(text, 'Debug a Replay'))
    await vscode.commands.executeCommand('prose.debugReplay', { source: { row } });
}

/** Follows the sessions that there are, which the editor does not list. */
export class RerunDebugger implements vscode.Disposable {
  private readonly sessions = new Set<vscode.DebugSession>(
    vscode.debug.activeDebugSession ? [vscode.debug.activeDebugSession] : [],
  );
  private readonly owned = vscode.Disposable.from(
    vscode.debug.onDidStartDebugSession((session) => this.sessions.add(session)),
    vscode.debug.onDidTerminateDebugSession((session) => this.sessions.delete(session)),
  );

  constructor(private readonly traces: Traces) {}

  /** The editor's `activeDebugSession` can still name a session that has ended. */
  get isDebugging(): boolean {
    return this.sessions.size > 0;
  }

  /** Attaches, stops the rerun on the handler's first statement, and undoes it all when the rerun ends. */
  async debug(
    rerun: Rerun,
    choices: RerunChoices,
    handler: HandlerFacts,
    onStart: (id: string) => void,
  ): Promise<void> {
    const { name, host, cwd } = rerun.source.info;
    if (host !== hostname())
      throw new Error(
        `${name} runs on another machine or in a container. Attach the debugger to it yourself, and use Break on This Step.`,
      );
    const breakpoint = await breakpointAt(handler, IN_DEBUGGED_RERUN);
    const address = await rerun.ask('debugger.open');
    const replaced = replaceBreakpoints(breakpoint);
    const attached = (): vscode.DebugSession | undefined =>
      [...this.sessions].find(
        ({ parentSession, configuration }) => !parentSession && address && configuration.websocketAddress === address,
      );
    try {
      await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Window, title: 'Prose: attaching the debugger' },
        async () => {
          const configuration = {
            type: 'node',
            request: 'attach',
            name: `Rerun in ${name}`,
            websocketAddress: address,
            cwd,
            outFiles: [],
            autoAttachChildProcesses: false,
            skipFiles: [
              '<node_internals>/**',
              '**/preload/*/index.js',
              '**/node_modules/{prose-observer,@celom/prose}/**',
            ],
            internalConsoleOptions: 'neverOpen',
          };
          if (address && !(await vscode.debug.startDebugging(undefined, configuration)))
            throw new Error(`The debugger could not attach to ${name}.`);
          await this.bound(breakpoint);
        },
      );
      const id = await rerun.start({ ...choices, isDebugged: true });
      onStart(id);
      const isAttached = (): boolean => (address ? attached() !== undefined : this.sessions.size > 0);
      while (this.traces.store.summary(id)?.status === 'running' && isAttached()) await sleep(200);
    } finally {
      vscode.debug.removeBreakpoints([breakpoint]);
      vscode.debug.addBreakpoints(replaced);
      const session = attached();
      if (session) await vscode.debug.stopDebugging(session);
      // The app may have been restarted by now.
      await rerun.ask('debugger.close').catch(() => {});
    }
  }

  dispose(): void {
    this.owned.dispose();
  }

  private async bound(breakpoint: vscode.SourceBreakpoint): Promise<void> {
    for (const deadline = Date.now() + BIND_MS; Date.now() < deadline; await sleep(100)) {
      for (const session of this.sessions) {
        const known: { verified?: boolean } | undefined = await session.getDebugProtocolBreakpoint(breakpoint);
        if (known?.verified) return;
      }
    }
    throw new Error(
      'The debugger cannot place a breakpoint in this handler, so nothing was run. Compile the app with source maps, and switch breakpoints on.',
    );
  }
}
