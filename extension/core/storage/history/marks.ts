import { appendFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import * as v from 'valibot';
import type { Reach } from '../../../../observer/src/protocol/transport.js';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { readRange } from './segments.js';

export type Mark = [key: string, reach: Reach];

const MOST_MARKS = 10_000;
const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
const LINE = v.tuple([v.string(), count, count]);

export const NOWHERE: Reach = { seq: 0, executions: 0 };

export const furthest = (a: Reach, b: Reach): Reach => ({
  seq: Math.max(a.seq, b.seq),
  executions: Math.max(a.executions, b.executions),
});

/** Each line starts with a newline, so that one that a full disk has cut short spoils no other. */
const textOf = (marks: Mark[]): string =>
  marks.map(([key, { seq, executions }]) => `\n${JSON.stringify([key, seq, executions])}\n`).join('');

/**
 * A high-water mark for each process instance. Marks only rise, so any window may append to the file, and lines may be
 * read twice or in any order. Without a file, or while it cannot be written, they last as long as this console.
 */
export class Marks {
  /** The most recently raised come last. */
  private readonly marks = new Map<string, Reach>();
  private lines = 0;
  private read = { inode: 0, offset: 0 };

  constructor(private readonly file: string | undefined) {}

  get(key: string): Reach {
    return this.marks.get(key) ?? NOWHERE;
  }

  load(): void {
    for (const [key, reach] of this.readNew()) this.remember(key, reach);
  }

  /** The marks that have been appended since the last time, for the caller to `remember`. */
  readNew(): Mark[] {
    const { file } = this;
    const stats = file && quietly(() => statSync(file, { throwIfNoEntry: false }));
    if (!file || !stats) return [];
    if (stats.ino !== this.read.inode || stats.size < this.read.offset) this.read = { inode: stats.ino, offset: 0 };
    if (stats.size === this.read.offset) return [];
    const bytes = quietly(() => readRange(file, this.read.offset)) ?? Buffer.alloc(0);
    const whole = bytes.lastIndexOf('\n') + 1;
    const lines = bytes.toString('utf8', 0, whole).split('\n').filter(Boolean);
    this.read.offset += whole;
    this.lines += lines.length;
    return lines.flatMap((line): Mark[] => {
      const [key, seq = 0, executions = 0] = quietly(() => v.parse(LINE, JSON.parse(line))) ?? [];
      return key === undefined ? [] : [[key, { seq, executions }]];
    });
  }

  /** Raises a mark in memory only, and says whether it rose. */
  remember(key: string, reach: Reach): boolean {
    const known = this.get(key);
    if (reach.seq <= known.seq && reach.executions <= known.executions) return false;
    this.marks.delete(key);
    this.marks.set(key, furthest(known, reach));
    return true;
  }

  /** Raises marks for every window. */
  raise(marks: Mark[]): void {
    const keys = new Set(marks.filter(([key, reach]) => this.remember(key, reach)).map(([key]) => key));
    const { file } = this;
    if (!file || !keys.size) return;
    this.lines += keys.size;
    quietly(() => appendFileSync(file, textOf([...keys].map((key) => [key, this.get(key)])), PRIVATE_FILE));
    if (this.lines > 2 * MOST_MARKS) quietly(() => this.compact(file));
  }

  /** Leaves one line for each of the latest marks. */
  private compact(file: string): void {
    this.load();
    for (const key of [...this.marks.keys()].slice(0, -MOST_MARKS)) this.marks.delete(key);
    this.lines = 0;
    const draft = `${file}.${process.pid}.tmp`;
    writeFileSync(draft, textOf([...this.marks]), PRIVATE_FILE);
    renameSync(draft, file);
    const { ino, size } = statSync(file);
    this.read = { inode: ino, offset: size };
  }
}
