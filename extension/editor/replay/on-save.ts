import * as vscode from 'vscode';
import type { Replays } from '../../core/features/replay/replays.js';
import { SOURCE_FILE } from '../../core/source/source-lines.js';
import { setting } from '../settings.js';

/** "Save All" saves several files at once, and they are replayed together. */
const GATHER_MS = 30;

/** Replays the flows that a saved file is part of, once the user has turned that on. */
export function replayOnSave(replays: Replays): vscode.Disposable {
  const saved = new Set<string>();
  const baselined = new Set<string>();
  let timer: NodeJS.Timeout | undefined;
  const isWanted = ({ uri }: vscode.TextDocument): boolean =>
    setting('replay.onSave') && vscode.workspace.isTrusted && uri.scheme === 'file' && SOURCE_FILE.test(uri.fsPath);

  async function replaySaved(): Promise<void> {
    const files = [...saved];
    saved.clear();
    const affected = await Promise.all(files.map((file) => replays.flowsAffectedBy(file)));
    // What a stopped replay had not finished is still owed.
    const owed =
      replays.batch?.state === 'running' && replays.batch.savedFiles ? (replays.batch.target.flowKeys ?? []) : [];
    const flowKeys = [...new Set([...affected.flat(), ...owed])];
    if (affected.flat().length) await replays.start({ flowKeys }, files);
  }

  /** While the first edit is not yet saved, the disk still shows what differed before it. */
  async function takeBaseline(file: string): Promise<void> {
    if (baselined.size === baselined.add(file).size) return;
    const flowKeys = (await replays.flowsAffectedBy(file)).filter((key) => !replays.byFlow.has(key));
    if (flowKeys.length && replays.batch?.state !== 'running') await replays.start({ flowKeys });
  }

  return vscode.Disposable.from(
    vscode.workspace.onDidChangeTextDocument(
      ({ document }) => isWanted(document) && document.isDirty && void takeBaseline(document.uri.fsPath),
    ),
    vscode.workspace.onDidSaveTextDocument((document) => {
      if (!isWanted(document)) return;
      saved.add(document.uri.fsPath);
      clearTimeout(timer);
      timer = setTimeout(() => void replaySaved(), GATHER_MS);
    }),
    { dispose: () => clearTimeout(timer) },
  );
}
