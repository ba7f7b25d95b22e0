import { readFile, realpath } from 'node:fs/promises';
import { decodeText } from '../support/text.js';
import type { WorkspacePaths } from './paths.js';

export const SOURCE_FILE = /\.[cm]?[jt]sx?$/;

/** Gives nothing unless it is a source file of the workspace: a trace could name any other, or a link to any other. */
export async function sourceLines(paths: WorkspacePaths, file: string): Promise<string[] | undefined> {
  if (!paths.contains(file) || !SOURCE_FILE.test(file)) return undefined;
  const real = await realpath(file);
  if (!paths.containsReal(real) || !SOURCE_FILE.test(real)) return undefined;
  return decodeText(await readFile(real)).split(/\r?\n/);
}
