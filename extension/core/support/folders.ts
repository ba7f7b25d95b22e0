import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

export function foldersUp(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUp(dirname(folder))];
}

export const packageOf = (folder: string): string | undefined =>
  foldersUp(folder).find((each) => existsSync(join(each, 'package.json')));
