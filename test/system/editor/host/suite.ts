// These tests run inside the extension host, in a folder that does not use Prose until they make it.
import assert from 'node:assert/strict';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import * as vscode from 'vscode';

async function eventually(check: () => unknown) {
  for (let tries = 0; tries < 200 && !(await check()); tries++) await sleep(50);
  assert.ok(await check(), check.toString());
}

export function defineTests() {
  const extension = vscode.extensions.getExtension('prose-console.prose-console');
  const root = vscode.workspace.workspaceFolders[0].uri.fsPath;
  const file = vscode.Uri.file(join(root, 'flow.ts'));
  const prose = () => extension.exports.awake();

  async function treeText(parent?, depth = 0): Promise<string[]> {
    const lines = [];
    for (const node of await prose().flowTree.getChildren(parent)) {
      lines.push(`${'  '.repeat(depth)}${node.label} ${node.description}`.trimEnd());
      if (node.collapsibleState && (depth === 0 || node.label === 'n44'))
        lines.push(...(await treeText(node, depth + 1)));
    }
    return lines;
  }

  it('does nothing in a workspace without Prose', async () => {
    await extension.activate();
    await sleep(1500);
    assert.equal(existsSync(join(process.env.PROSE_CONSOLE_DIR, 'consoles')), false);
  });

  it('wakes when a file that uses Prose is opened, and indexes it', async () => {
    writeFileSync(
      file.fsPath,
      `import { createFlow } from '@celom/prose';\ncreateFlow('f')\n  .withRetry({ maxAttempts: 2 })\n  .stepIf('a', (ctx) => ctx.input.go, () => {})\n  .build();\n`,
    );
    await vscode.window.showTextDocument(file);
    await eventually(() => existsSync(join(process.env.PROSE_CONSOLE_DIR, 'consoles')));
    assert.deepEqual(await treeText(), ['f never run', '  a if ctx.input.go']);
  });

  it('reports an idle retry, until an unsaved edit removes it', async () => {
    const diagnostics = () => vscode.languages.getDiagnostics(file).filter(({ source }) => source === 'Prose');
    await eventually(() => diagnostics().length);
    assert.equal(vscode.window.activeTextEditor.document.getText(diagnostics()[0].range), 'withRetry');
    await vscode.window.activeTextEditor.edit((edit) => edit.delete(new vscode.Range(2, 0, 3, 0)));
    await eventually(() => !diagnostics().length);
  });

  it('pages executions, newest first', async () => {
    const { intake } = prose().live;
    const source = intake.open({ instance: 'i', pid: 1, host: 'h', name: 'app', cwd: root, command: '' });
    for (let n = 0; n < 45; n++) {
      const events = [
        { type: 'flow.start', flow: 'f', ts: Date.now() + n, callerId: `n${n}` },
        { type: 'step.start', step: 'a' },
        { type: 'step.end', step: 'a' },
        { type: 'flow.end', status: 'completed' },
      ];
      events.forEach((event, index) => intake.accept(source, { ...event, id: `e${n}`, t: index * 1000 }));
    }
    const lines = await treeText();
    assert.deepEqual(
      [...lines.slice(0, 4), lines.at(-1)],
      ['f 45 runs', '  n44 3 ms', '    a 1 ms', '  n43 3 ms', '  Show more 25 older'],
    );
    await vscode.commands.executeCommand('prose.showMore', { flowKey: 'f' });
    assert.equal((await treeText()).at(-1), '  Show more 5 older');
  });

  it('puts a lens on the flow and on its handler', async () => {
    const lenses = await vscode.commands.executeCommand<vscode.CodeLens[]>('vscode.executeCodeLensProvider', file);
    assert.deepEqual(
      lenses.map(({ range, command }) => [range.start.line, command.title]),
      [
        [1, '45 runs · p95 3 ms'],
        [2, 'a · 45 runs · p95 1 ms'],
      ],
    );
  });

  it('opens the handler of a step', async () => {
    await vscode.commands.executeCommand('prose.openSource', { source: { row: { execution: 'e1', step: 0 } } });
    const { document, selection } = vscode.window.activeTextEditor;
    assert.equal(document.lineAt(selection.active.line).text.slice(selection.active.character), '() => {})');
  });

  it('offers the editor an MCP server that answers', async () => {
    const [{ command, args, env }] = prose().mcp.provideMcpServerDefinitions();
    const client = new Client({ name: 'test', version: '1' });
    await client.connect(new StdioClientTransport({ command, args, env }));
    const { content } = await client
      .callTool({ name: 'search_executions', arguments: { query: 'id:n44' } })
      .finally(() => client.close());
    assert.match(content[0].text, /e44 {2}f {2}n44 {2}completed/);
  });

  it('has a handler for every command in its manifest, and no other', () => {
    assert.deepEqual(
      Object.keys(prose().commands).sort(),
      extension.packageJSON.contributes.commands.map(({ command }) => command).sort(),
    );
  });
}
