import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { eventually } from '../support/in-host/eventually.js';
import { extension, prose, treeText, writeWorkspaceFile } from '../support/in-host/prose.js';

const FLOW = `import { createFlow } from '@celom/prose';
createFlow('f')
  .withRetry({ maxAttempts: 2 })
  .stepIf('a', (ctx) => ctx.input.go, () => {})
  .build();
`;

/** Waking announces a console in the per-user directory. */
const isAwake = () => existsSync(join(process.env.PROSE_CONSOLE_DIR, 'consoles'));

/** On activation the extension finds the manifests and reads them. The same work, begun later, ends later. */
async function readManifests() {
  const manifests = await vscode.workspace.findFiles('**/package.json', '**/node_modules/**');
  for (const manifest of manifests) await vscode.workspace.fs.readFile(manifest);
}

describe('an extension that is asleep', () => {
  beforeEach(async () => {
    await extension().activate();
    await readManifests();
  });

  it('does nothing in a workspace without Prose', async () => {
    await vscode.window.showTextDocument(writeWorkspaceFile('other.ts', 'export const other = 1;\n'));
    assert.equal(isAwake(), false);
  });

  it('wakes when a file that uses Prose is opened, and indexes it', async () => {
    assert.equal(isAwake(), false);
    await vscode.window.showTextDocument(writeWorkspaceFile('flow.ts', FLOW));
    await eventually(isAwake);
    assert.deepEqual(await treeText(await prose().flowTree.getChildren()), ['f never run', '  a if ctx.input.go']);
  });
});
