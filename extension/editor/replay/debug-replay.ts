import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as vscode from 'vscode';
import { ensureFolder, PRIVATE_FILE } from '../../../observer/src/shared/locations.js';
import { REPLAYER_FILE } from '../../core/features/replay/replay-process.js';
import type { Replays } from '../../core/features/replay/replays.js';
import type { RowRef } from '../../core/model/row-ref.js';
import { handlerOf } from '../fix/debugger.js';
import { openLocation } from '../open-source.js';

/** Starts a replay under the Node debugger, which stops on the step's first statement. `directory` is the per-user one. */
export async function debugReplay(
  replays: Replays,
  row: RowRef,
  directory: string,
  panelColumn?: vscode.ViewColumn,
): Promise<void> {
  const { traces, host } = replays;
  const { entry } = await handlerOf(traces, row);
  await vscode.workspace.saveAll();
  const { order, cwd, env } = await replays.debugOrder(row, entry);
  // Opened first, or the debugger would open it over the panel.
  await openLocation(entry, traces.paths, panelColumn);
  const file = join(ensureFolder('launches', directory), `replay-${randomBytes(6).toString('hex')}.json`);
  writeFileSync(file, JSON.stringify(order), PRIVATE_FILE);
  const ending = vscode.debug.onDidTerminateDebugSession(({ configuration }) => {
    if ((configuration.args as string[] | undefined)?.[0] !== file) return;
    rmSync(file, { force: true });
    ending.dispose();
  });
  const hasStarted = await vscode.debug.startDebugging(undefined, {
    type: 'node',
    request: 'launch',
    name: `Replay of ${traces.store.summary(row.execution)?.flow}`,
    runtimeExecutable: process.execPath,
    runtimeArgs: ['--no-warnings'],
    program: join(host.dist, REPLAYER_FILE),
    args: [file],
    cwd,
    env: Object.fromEntries(
      Object.entries(env).filter(([name, value]) => value !== process.env[name] || name === 'ELECTRON_RUN_AS_NODE'),
    ),
    outFiles: [],
    resolveSourceMapLocations: ['**', '!**/node_modules/**'],
    autoAttachChildProcesses: false,
    skipFiles: ['<node_internals>/**', `**/${REPLAYER_FILE}`, '**/node_modules/@celom/prose/**'],
    internalConsoleOptions: 'neverOpen',
    isProseReplay: true,
  });
  if (hasStarted) return;
  rmSync(file, { force: true });
  ending.dispose();
  throw new Error('The debugger did not start. Check that the JavaScript Debugger extension is enabled.');
}
