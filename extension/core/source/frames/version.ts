import { readFileSync, statSync, type Stats } from 'node:fs';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { decodeText } from '../../support/text.js';
import type { SourceMap } from '../source-maps.js';

/** A text that a file had on disk. Times are epoch milliseconds. */
export interface Version {
  file: string;
  text: string;
  /** For compiled output. */
  map?: SourceMap;
  /** The file itself, whatever it is called: a rename keeps this, and a copy does not. */
  identity: string;
  bornAt: number;
  modifiedAt: number;
  /** It has been at this path since then, at the latest. A rename keeps the time of modification, so that cannot say. */
  from: number;
  /** When it was last seen there. */
  seenAt: number;
  /** It was still there then. This is later than `seenAt` if a watcher would have reported any change before. */
  until: number;
}

export const statsOf = (file: string): Stats | undefined => quietly(() => statSync(file, { throwIfNoEntry: false }));

/** The number of an inode is soon used again, but not with the same time of birth. */
export const identityOf = ({ ino, birthtimeMs }: Stats): string => `${ino}:${birthtimeMs}`;

export function readVersion(file: string, mostBytes: number, stats = statsOf(file)): Version | undefined {
  if (!stats?.isFile() || stats.size > mostBytes) return undefined;
  const now = Date.now();
  const text = quietly(() => decodeText(readFileSync(file)));
  if (text === undefined) return undefined;
  const { birthtimeMs: bornAt, mtimeMs: modifiedAt, ctimeMs: from } = stats;
  return { file, text, identity: identityOf(stats), bornAt, modifiedAt, from, seenAt: now, until: now };
}
