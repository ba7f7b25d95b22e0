import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { foldersUp } from '../../support/folders.js';
import { decodeText } from '../../support/text.js';

const RUNNERS = ['vitest', 'jest', 'mocha'] as const;

/** How a project writes its code, as far as a new file has to match. */
export interface Style {
  isTypeScript: boolean;
  usesRequire: boolean;
  /** Of the files, with the dot. */
  extension: string;
  /** What ends a relative import: `.js`, `.ts` or nothing. */
  importSuffix: string;
  runner: (typeof RUNNERS)[number] | 'node:test';
  /** The compiler would not know `node:test` and `node:assert`. */
  lacksNodeTypes: boolean;
  hasDoubleQuotes: boolean;
  hasSemicolons: boolean;
  newline: string;
}

interface Manifest {
  type?: string;
  dependencies?: object;
  devDependencies?: object;
}

const read = (file: string): string | undefined => quietly(() => decodeText(readFileSync(file)));

/** A `tsconfig.json` and those that it extends, as one text in which its own settings come first. */
function configText(file: string, depth: number = 0): string {
  const text = read(file) ?? '';
  const base = /"extends"\s*:\s*"(\.[^"]+?)(?:\.json)?"/.exec(text)?.[1];
  return (
    text.replace(/^\s*\/\/.*/gm, '') +
    (base && depth < 5 ? configText(join(dirname(file), `${base}.json`), depth + 1) : '')
  );
}

/** `sample` is one of the project's own flow files, and says more than its settings do. */
export function styleOf(folder: string, sample?: string): Style {
  const folders = foldersUp(folder);
  const manifests = folders.flatMap(
    (each) => quietly(() => JSON.parse(read(join(each, 'package.json'))!) as Manifest) ?? [],
  );
  const has = (name: string): boolean =>
    manifests.some(({ dependencies, devDependencies }) => name in { ...dependencies, ...devDependencies });
  const config = folders.map((each) => join(each, 'tsconfig.json')).find(existsSync);
  const text = sample === undefined ? undefined : read(sample);
  const extension =
    /\.[cm]?[jt]s/.exec(sample?.slice(-4) ?? '')?.[0] ?? ((config ?? has('typescript')) || has('tsx') ? '.ts' : '.js');
  const isTypeScript = extension.endsWith('ts');
  const usesRequire =
    !isTypeScript && (text === undefined ? manifests[0]?.type !== 'module' : !/^\s*(import|export)\b/m.test(text));

  const ownImport = /(?:from |require\()['"]\.[^'"]*?(\.[cm]?[jt]s)?['"]/.exec(text ?? '');
  const settings = config ? configText(config) : '';
  const resolution = (/"moduleResolution"\s*:\s*"(\w+)"/.exec(settings) ??
    /"module"\s*:\s*"(\w+)"/.exec(settings))?.[1];
  const needsSuffix =
    !isTypeScript || (resolution ? /^node(1[68]|2\d|next)$/i.test(resolution) : manifests[0]?.type === 'module');
  const listedTypes = /"types"\s*:\s*\[([^\]]*)\]/.exec(settings)?.[1];
  const isInstalled = has('@types/node') || folders.some((each) => existsSync(join(each, 'node_modules/@types/node')));
  const hasNodeTypes = isInstalled && (listedTypes?.includes('"node"') ?? true);
  const firstImport = /^.*(['"])[^'"]+\1\)?(;?)\s*$/m.exec(text ?? '');
  return {
    isTypeScript,
    usesRequire,
    extension,
    importSuffix: ownImport ? (ownImport[1] ?? '') : needsSuffix ? extension.replace('t', 'j') : '',
    runner: RUNNERS.find(has) ?? 'node:test',
    lacksNodeTypes: config !== undefined && isTypeScript && !hasNodeTypes,
    hasDoubleQuotes: firstImport?.[1] === '"',
    hasSemicolons: firstImport?.[2] !== '',
    newline: text?.includes('\r\n') ? '\r\n' : '\n',
  };
}
