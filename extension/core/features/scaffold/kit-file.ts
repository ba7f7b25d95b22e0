// The helper that a generated test imports is copied into the project, so that the test needs no package of ours.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { packageOf } from '../../support/folders.js';

const STEM = 'prose-playback';
const HEADER =
  '// Written by Prose Console for the tests that it creates. Commit it, and do not edit it.\n/* eslint-disable */\n';

const TYPES = `/** Stands for a value that the recording does not have, such as a secret. */
export const anything: unique symbol;

export function playBack(recording: object): {
  /** Stands in for the dependencies. */
  deps: any;
  /** Gives a flow the recorded \`meta.startedAt\`. */
  observer: any;
  /** Answers HTTP, the drivers, the clock and randomness from the recording, while the work runs. */
  during<T>(work: () => T | Promise<T>): Promise<T>;
};
`;

function write(file: string, text: string): void {
  if (existsSync(file) && !readFileSync(file, 'utf8').startsWith(HEADER.slice(0, 27)))
    throw new Error(`${file} is in the way of the helper that the test needs. Rename it.`);
  writeFileSync(file, HEADER + text);
}

/** Puts it at the root of the test's package, and gives what the test imports it as. */
export function writeKit(dist: string, testFolder: string, isTypeScript: boolean): string {
  const stem = join(packageOf(testFolder) ?? testFolder, STEM);
  write(`${stem}.cjs`, readFileSync(join(dist, `${STEM}.cjs`), 'utf8'));
  if (isTypeScript) write(`${stem}.d.cts`, TYPES);
  return `${relative(testFolder, stem)
    .split(sep)
    .join('/')
    .replace(/^(?!\.)/, './')}.cjs`;
}
