import { basename, dirname } from 'node:path';
import { parse } from 'jsonc-parser';
import * as vscode from 'vscode';
import { quietly } from '../../../observer/src/shared/quietly.js';
import { packageManager, runnerFor } from '../../core/features/launch/runners.js';
import { SOURCE_FILE } from '../../core/source/source-lines.js';
import { packageOf } from '../../core/support/folders.js';
import { decodeText } from '../../core/support/text.js';
import { inert } from '../text.js';

export interface RunTarget extends vscode.QuickPickItem {
  name: string;
  command: string[];
  cwd: string;
}

const MANIFESTS = '**/{package.json,deno.json,deno.jsonc}';
const MOST_PACKAGES = 100;

export function fileTarget(uri: vscode.Uri | undefined): RunTarget | undefined {
  if (uri?.scheme !== 'file' || !SOURCE_FILE.test(uri.fsPath)) return undefined;
  const file = uri.fsPath;
  const { name, command } = runnerFor(file);
  const cwd = packageOf(dirname(file)) ?? dirname(file);
  return {
    label: `$(file-code) ${inert(basename(file))}`,
    description: `the current file, with ${name}`,
    name: basename(file),
    command: [...command, file],
    cwd,
  };
}

type Scripts = Record<string, unknown> | undefined;

async function targetsIn(manifest: vscode.Uri, isOneOfMany: boolean): Promise<RunTarget[]> {
  const text = decodeText(Buffer.from(await vscode.workspace.fs.readFile(manifest)));
  const { scripts, tasks } = quietly(() => parse(text) as { scripts: Scripts; tasks: Scripts } | undefined) ?? {};
  const cwd = dirname(manifest.fsPath);
  const isDeno = basename(manifest.fsPath).startsWith('deno');
  const runner = isDeno ? ['deno', 'task'] : [packageManager(cwd), 'run'];
  return Object.entries((isDeno ? tasks : scripts) ?? {}).map(([script, body]) => {
    // One of Deno's tasks may be an object.
    const line = typeof body === 'string' ? body : ((body as { command?: string } | null)?.command ?? '');
    return {
      label: `$(play) ${runner.join(' ')} ${inert(script)}`,
      description: inert(`${isOneOfMany ? `${basename(cwd)}: ` : ''}${line}`),
      name: `${basename(cwd)}: ${script}`,
      command: [...runner, script],
      cwd,
    };
  });
}

export async function scriptTargets(): Promise<RunTarget[]> {
  const manifests = await vscode.workspace.findFiles(MANIFESTS, '**/{node_modules,.next}/**', MOST_PACKAGES);
  manifests.sort((a, b) => a.path.length - b.path.length);
  return (await Promise.all(manifests.map((manifest) => targetsIn(manifest, manifests.length > 1)))).flat();
}
