import { Readable } from 'node:stream';
import { posix } from 'node:path';
import * as vscode from 'vscode';
import { fileSource, jaegerSource, type TraceSource } from '../../core/storage/files/sources.js';
import { outermostExecutions } from '../../core/storage/lookups.js';
import { Notices, type Notice } from '../../core/storage/notices.js';
import { messageOf } from '../../core/support/log.js';
import { openTraceFiles } from '../../core/workspace/trace-files.js';
import type { Traces } from '../../core/workspace/traces.js';
import { fillPanel, type PanelHooks } from '../panel.js';
import { TRACE_EDITOR } from '../shell.js';
import { validator } from '../text.js';

/** A file in a commit, or on the other side of a remote window, is read through the editor. */
const editorSource = (uri: vscode.Uri): TraceSource => ({
  name: posix.basename(uri.path),
  async open() {
    const bytes = Buffer.from(await vscode.workspace.fs.readFile(uri));
    return { size: bytes.length, chunks: Readable.from([bytes]) };
  },
});

/** Shows traces from elsewhere in panels of their own, apart from the history. */
export class TraceViewer {
  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly workspace: Traces,
    private readonly hooksFor: (traces: Traces, panel: vscode.WebviewPanel) => PanelHooks,
  ) {}

  async pickFile(given: unknown): Promise<void> {
    const options = { title: 'Open Trace File', filters: { Traces: ['jsonl', 'json'] } };
    const uri = given instanceof vscode.Uri ? given : (await vscode.window.showOpenDialog(options))?.[0];
    if (uri) await vscode.commands.executeCommand('vscode.openWith', uri, TRACE_EDITOR);
  }

  /** The trace is held in memory only. */
  async openJaegerTrace(): Promise<void> {
    const options = {
      title: 'Open Jaeger Trace',
      prompt: 'Paste the address of the trace.',
      placeHolder: 'http://localhost:16686/trace/…',
    };
    const address = await vscode.window.showInputBox({
      ...options,
      ignoreFocusOut: true,
      validateInput: validator(jaegerSource),
    });
    if (!address) return;
    const source = jaegerSource(address);
    const panel = vscode.window.createWebviewPanel('prose.jaeger', `Jaeger ${source.name}`, vscode.ViewColumn.Active);
    await this.show(source, panel);
  }

  async showFile(uri: vscode.Uri, panel: vscode.WebviewPanel): Promise<void> {
    await this.show(uri.scheme === 'file' ? fileSource(uri.fsPath) : editorSource(uri), panel);
  }

  private async show(source: TraceSource, panel: vscode.WebviewPanel): Promise<void> {
    const closed = new AbortController();
    panel.onDidDispose(() => closed.abort());
    const { traces, notice } = await this.read(source, closed.signal);
    if (closed.signal.aborted) return traces.dispose();
    const notices = new Notices();
    if (notice.detail) notices.post({ id: 'file', ...notice });
    const hooks = this.hooksFor(traces, panel);
    const session = fillPanel(panel, this.extensionUri, { traces, notices, file: source.name }, hooks);
    const [only, other] = outermostExecutions(traces.store);
    if (only && !other) session.reveal({ view: 'timeline', execution: only.id });
    panel.onDidDispose(() => [hooks.replays, traces].forEach((owned) => owned?.dispose()));
  }

  /** What cannot be read is an empty trace and a notice, since the editor would hide the reason of an error. */
  private async read(
    source: TraceSource,
    signal: AbortSignal,
  ): Promise<{ traces: Traces; notice: Omit<Notice, 'id'> }> {
    const { index, paths } = this.workspace;
    try {
      const { traces, problems, remarks } = await vscode.window.withProgress(
        { location: vscode.ProgressLocation.Window, title: 'Prose: reading the trace' },
        (progress) =>
          openTraceFiles([source], index, paths, (share) => {
            signal.throwIfAborted();
            progress.report({ message: `${Math.round(100 * share)}%` });
          }),
      );
      return {
        traces,
        notice: { title: `Not all of ${source.name} is shown`, detail: [...problems, ...remarks].join(' ') },
      };
    } catch (error) {
      const { traces } = await openTraceFiles([], index, paths);
      return { traces, notice: { title: `${source.name} cannot be opened`, detail: messageOf(error) } };
    }
  }
}
