import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as vscode from 'vscode';
import { quietly } from '../../../observer/src/shared/quietly.js';
import { SOURCE_FILE } from '../../core/source/source-lines.js';
import { foldersUp, packageOf } from '../../core/support/folders.js';
import { decodeText } from '../../core/support/text.js';
import { inert } from '../text.js';

export interface RunTarget extends vscode.QuickPickItem {
  name: string;
  command: string[];
  cwd: string;
}

const MOST_PACKAGES = 100;
const LOCK_FILES = { 'pnpm-lock.yaml': 'pnpm', 'yarn.lock': 'yarn', 'package-lock.json': 'npm' };

function packageManager(folder: string): string {
  const found = foldersUp(folder).flatMap((each) =>
    Object.entries(LOCK_FILES).filter(([lock]) => existsSync(join(each, lock))),
  );
  return found[0]?.[1] ?? 'npm';
}

export function fileTarget(uri: vscode.Uri | undefined): RunTarget | undefined {
  if (uri?.scheme !== 'file' || !SOURCE_FILE.test(uri.fsPath)) return undefined;
  const file = uri.fsPath;
  const runner = /\.[cm]?js$/.test(file) ? ['node'] : ['npx', 'tsx'];
  const cwd = packageOf(dirname(file)) ?? dirname(file);
  return {
    label: `$(file-code) ${inert(basename(file))}`,
    description: `the current file, with ${runner.at(-1)}`,
    name: basename(file),
    command: [...runner, file],
    cwd,
  };
}

export async function scriptTargets(): Promise<RunTarget[]> {
  const manifests = (await vscode.workspace.findFiles('**/package.json', '**/node_modules/**', MOST_PACKAGES)).sort(
    (a, b) => a.path.length - b.path.length,
  );
  const targets = manifests.map(async (manifest) => {
    const bytes = Buffer.from(await vscode.workspace.fs.readFile(manifest));
    const scripts =
      quietly(() => (JSON.parse(decodeText(bytes)) as { scripts?: Record<string, unknown> }).scripts) ?? {};
    const cwd = dirname(manifest.fsPath);
    const manager = packageManager(cwd);
    return Object.entries(scripts).map(([script, body]) => ({
      label: `$(play) ${manager} run ${inert(script)}`,
      description: inert(`${manifests.length > 1 ? `${basename(cwd)}: ` : ''}${String(body)}`),
      name: `${basename(cwd)}: ${script}`,
      command: [manager, 'run', script],
      cwd,
    }));
  });
  return (await Promise.all(targets)).flat();
}
