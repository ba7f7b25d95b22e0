import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import * as vscode from 'vscode';
import { closeEditors } from '../support/in-host/close-editors.js';
import { eventually } from '../support/in-host/eventually.js';
import {
  extension,
  prose,
  treeText,
  workspaceFile,
  workspaceFolder,
  writeWorkspaceFile,
} from '../support/in-host/prose.js';

const FILES = {
  'flow.ts': `import { createFlow } from '@celom/prose';
createFlow('f')
  .stepIf('a', (ctx) => ctx.input.go, () => {})
  .build();
`,
  'idle-retry.ts': `import { createFlow } from '@celom/prose';
createFlow('idle-retry')
  .withRetry({ maxAttempts: 2 })
  .stepIf('a', (ctx) => ctx.input.go, () => {})
  .build();
`,
};

/** Executions of `f` in a new process, a millisecond apart, with the correlation ids n0, n1… Gives their ids. */
function addExecutions(count: number) {
  const { intake } = prose().live;
  const cwd = workspaceFolder().fsPath;
  const instance = randomUUID();
  const source = intake.open({ instance, pid: 1, host: 'h', name: 'app', cwd, command: '' });
  const firstStart = Date.now();
  return Array.from({ length: count }, (_, n) => {
    const id = `${instance}-${n + 1}`;
    const events = [
      { type: 'flow.start', flow: 'f', ts: firstStart + n, callerId: `n${n}` },
      { type: 'step.start', step: 'a' },
      { type: 'step.end', step: 'a' },
      { type: 'flow.end', status: 'completed' },
    ];
    events.forEach((event, index) => intake.accept(source, { ...event, id, t: index * 1000 }));
    return id;
  });
}

async function rowsOfFlow() {
  const flows = await prose().flowTree.getChildren();
  const flow = flows.find(({ label }) => label === 'f');
  return treeText([flow], 'n44');
}

describe('an extension that is awake', () => {
  beforeEach('start with the files, no editor and no history', async () => {
    for (const [name, text] of Object.entries(FILES)) {
      if (!existsSync(workspaceFile(name).fsPath)) writeWorkspaceFile(name, text);
    }
    await extension().activate();
    await closeEditors();
    const { live } = prose();
    await live.clear();
    await live.traces.index.ready();
  });

  it('reports an idle retry, until an unsaved edit removes it', async () => {
    const file = workspaceFile('idle-retry.ts');
    const diagnostics = () => vscode.languages.getDiagnostics(file).filter(({ source }) => source === 'Prose');
    const editor = await vscode.window.showTextDocument(file);

    await eventually(() => diagnostics().length);
    assert.equal(editor.document.getText(diagnostics()[0].range), 'withRetry');
    await editor.edit((edit) => edit.delete(new vscode.Range(2, 0, 3, 0)));
    await eventually(() => !diagnostics().length);
  });

  it('pages executions, newest first', async () => {
    addExecutions(45);

    const rows = await rowsOfFlow();
    assert.deepEqual(
      [...rows.slice(0, 4), rows.at(-1)],
      ['f 45 runs', '  n44 3 ms', '    a 1 ms', '  n43 3 ms', '  Show more 25 older'],
    );
    await vscode.commands.executeCommand('prose.showMore', { flowKey: 'f' });
    assert.equal((await rowsOfFlow()).at(-1), '  Show more 5 older');
  });

  it('keeps a pinned execution and the open one in the tree, after newer ones', async () => {
    const [pinned, open] = addExecutions(45);
    prose().live.traces.pin(pinned, true);
    prose().flowTree.noteViewed(open);

    const oldest = (await rowsOfFlow()).slice(-3, -1);
    assert.deepEqual(
      oldest.map((row) => row.trim().split(' ')[0]),
      ['n1', 'n0'],
    );
  });

  it('puts a lens on the flow and on its handler', async () => {
    addExecutions(45);
    const file = workspaceFile('flow.ts');
    await vscode.window.showTextDocument(file);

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
    const [, execution] = addExecutions(2);

    await vscode.commands.executeCommand('prose.openSource', { source: { row: { execution, step: 0 } } });
    const { document, selection } = vscode.window.activeTextEditor;
    assert.equal(document.lineAt(selection.active.line).text.slice(selection.active.character), '() => {})');
  });

  it('offers the editor an MCP server that answers', async () => {
    addExecutions(45);
    // The server is another process, which reads the history from disk.
    await eventually(() => prose().live.traces.store.unsaved.size === 0);

    const [{ command, args, env }] = prose().mcp.provideMcpServerDefinitions();
    const client = new Client({ name: 'test', version: '1' });
    await client.connect(new StdioClientTransport({ command, args, env }));
    const { content } = await client
      .callTool({ name: 'search_executions', arguments: { query: 'id:n44' } })
      .finally(() => client.close());
    assert.match(content[0].text, /-45 {2}f {2}n44 {2}completed/);
  });

  it('starts in an editor that knows nothing of MCP servers', () => {
    const { mcp, live } = prose();
    const register = vscode.lm.registerMcpServerDefinitionProvider;
    Object.assign(vscode.lm, { registerMcpServerDefinitionProvider: undefined });
    try {
      assert.doesNotThrow(() => new mcp.constructor(live, '1').dispose());
    } finally {
      Object.assign(vscode.lm, { registerMcpServerDefinitionProvider: register });
    }
  });

  it('has a handler for every command in its manifest, and no other', () => {
    const declared = extension().packageJSON.contributes.commands.map(({ command }) => command);
    assert.deepEqual(Object.keys(prose().commands).sort(), declared.sort());
  });
});
