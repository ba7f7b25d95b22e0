import { readFile } from 'node:fs/promises';
import { decodeText } from '../support/text.js';
import type { WorkspacePaths } from './paths.js';

export const SOURCE_FILE = /\.[cm]?[jt]sx?$/;

/** Gives nothing unless it is a source file of the workspace: a trace could name any other. */
export async function sourceLines(paths: WorkspacePaths, file: string): Promise<string[] | undefined> {
  return paths.contains(file) && SOURCE_FILE.test(file) ? decodeText(await readFile(file)).split(/\r?\n/) : undefined;
}
