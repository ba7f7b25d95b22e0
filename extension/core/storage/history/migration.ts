// The first release kept the executions of all of a workspace's folders in the first one's history. This moves them out.
//
// A segment that has another folder's executions is split into parts, one for each folder, and no file is ever changed:
//
// 1. Each part is written as a draft, synced, and renamed into place, its index first.
// 2. The segment is deleted.
//
// Until the second step the segment is whole, and after it the parts are. In between, both are there, and readers take
// an execution's events from only one of them (see `Segments.read`). A part is named after its segment and its contents,
// so a console that starts again after a kill, or that works at the same moment, writes the same files and no others.
// There is no record of progress to go wrong: what is left to do is what is still in the wrong place.
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { isAlive, PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { getOrAdd } from '../../support/maps.js';
import type { FolderHistory } from './folder-history.js';
import { covers } from './ledger.js';
import type { Pins } from './pins.js';
import { processesIn, type Row } from './rows.js';
import { SegmentIndex } from './segment-index.js';
import { filesOf, partName, removeLoneIndexes, SegmentEncoder, type Segments } from './segments.js';

const DRAFT = /\.(\d+)-\w+\.draft$/;

export interface MigrationHost {
  /** Where a process's executions should be. That is the source itself for those that stay. */
  targetOf(process: ProcessInfo): FolderHistory;
  /** Whether this console still writes the source, and the workspace's folders are the same. */
  mayGoOn(): boolean;
}

/** Deletes the drafts that a kill has left, or with `isAll` any. A migration that loses one fails before it deletes anything. */
export function removeDrafts(folder: string, isAll: boolean = false): void {
  for (const name of readdirSync(folder)) {
    const pid = Number(DRAFT.exec(name)?.[1]);
    // A draft is written and renamed in one turn, so none of this process's is in use.
    if (pid && (isAll || pid === process.pid || !isAlive(pid))) rmSync(join(folder, name), { force: true });
  }
}

/** Moves other folders' executions out of one folder's history. */
export class Migration {
  private readonly prepared = new Set<FolderHistory>();

  constructor(
    private readonly source: FolderHistory,
    private readonly segments: Segments,
    private readonly pins: Pins,
    private readonly host: MigrationHost,
  ) {}

  /** Says whether it moved anything. If it throws, all is still there to be read. */
  async run(): Promise<boolean> {
    const { source, segments, host } = this;
    quietly(() => removeLoneIndexes(source.path));
    // Pins go first. One that stayed behind would bring its execution back into the source.
    for (const { file, process } of this.pins.listIn(source.path)) {
      const target = host.targetOf(process);
      if (target === source) continue;
      this.prepare(target);
      this.pins.move(file, target.path);
    }
    for (const segment of segments.listIn(source.path)) {
      if (!host.mayGoOn()) break;
      const index = quietly(() => readFileSync(segments.indexFile(segment), 'utf8')) ?? '';
      if (processesIn(index).some((process) => host.targetOf(process) !== source)) this.split(segment);
      await nextTurn();
    }
    return this.prepared.size > 0;
  }

  private prepare(target: FolderHistory): void {
    if (this.prepared.has(target)) return;
    removeDrafts(target.path);
    if (target !== this.source) target.ledger.inherit(this.source.path);
    this.prepared.add(target);
  }

  private split(segment: string): void {
    const { source, segments } = this;
    const file = segments.eventsFile(segment);
    const bytes = quietly(() => readFileSync(file));
    const rows = bytes && this.rowsOf(segment, bytes.length);
    if (!rows) return;
    // The source gets a part even if nothing stays, by which other windows tell a split from an eviction.
    const parts = new Map([[source, new SegmentEncoder()]]);
    for (const row of rows) {
      const { process, id } = row.summary;
      if (covers(source.ledger.cleared, process, id, row.seq)) continue;
      const part = getOrAdd(parts, this.host.targetOf(process), () => new SegmentEncoder());
      for (const { offset, length } of row.extents) part.add(row, bytes.subarray(offset, offset + length));
    }
    const drafts = new Map<string, string>();
    try {
      // The source's part comes last, so that a failure does not leave it taking room there.
      for (const [target, part] of [...parts].reverse()) this.draft(segment, target, part, drafts);
      // Another window has cleared the history meanwhile, or has done this work.
      if (!existsSync(file)) return;
      for (const [draft, final] of drafts) renameSync(draft, final);
    } finally {
      for (const draft of drafts.keys()) rmSync(draft, { force: true });
    }
    segments.delete(segment);
    for (const target of parts.keys()) target.noteGrown();
  }

  /** Gives nothing for a segment that its index does not account for, or that a later release wrote. It stays as it is. */
  private rowsOf(segment: string, size: number): Row[] | undefined {
    const index = new SegmentIndex(this.segments, segment);
    const rows = index.read();
    const isWhole = rows.every(({ extents }) => extents.every(({ offset, length }) => offset + length <= size));
    return isWhole && !index.isNewer && index.isSound(size) ? rows : undefined;
  }

  /** Writes a part's two drafts, and adds them to `drafts` with their final names. */
  private draft(segment: string, target: FolderHistory, part: SegmentEncoder, drafts: Map<string, string>): void {
    this.prepare(target);
    const contents = part.take();
    const hash = createHash('sha256').update(target.path).update(contents.events).digest('hex').slice(0, 12);
    const files = filesOf(target.path, partName(segment, hash));
    for (const kind of ['index', 'events'] as const) {
      const draft = `${files[kind]}.${process.pid}-${randomBytes(4).toString('hex')}.draft`;
      drafts.set(draft, files[kind]);
      writeFileSync(draft, contents[kind], { ...PRIVATE_FILE, flush: true });
    }
  }
}
