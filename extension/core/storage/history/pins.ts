import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { ProcessInfo } from '../../../../observer/src/protocol/transport.js';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { traceText } from '../files/format.js';
import { readTrace } from '../files/read-trace.js';
import { fileSource } from '../files/sources.js';
import { ExecutionStore } from '../store.js';

const nameOf = (id: string): string => `${createHash('sha256').update(id).digest('hex').slice(0, 16)}.prose.jsonl`;

const pinsOf = (folder: string): string => join(folder, 'pinned');

function filesIn(folder: string): string[] {
  const names = quietly(() => readdirSync(pinsOf(folder))) ?? [];
  return names.filter((name) => name.endsWith('.jsonl')).map((name) => join(pinsOf(folder), name));
}

/** Each pinned execution has a trace file of its own, which eviction never touches and any window may write. */
export class Pins {
  /** The executions in each file, the pinned one first. It goes by the file's name, which is the same in any folder. */
  private readonly known = new Map<string, string[]>();

  constructor(
    /** The histories that are open. */
    private readonly folders: () => string[],
    private readonly store: ExecutionStore,
    private readonly onDamage: (file: string) => void,
  ) {}

  add(id: string, folder: string): void {
    const file = join(pinsOf(folder), nameOf(id));
    mkdirSync(pinsOf(folder), { recursive: true, mode: 0o700 });
    writeFileSync(`${file}.tmp`, [...traceText(this.store, [id])].join(''), PRIVATE_FILE);
    renameSync(`${file}.tmp`, file);
    this.known.set(nameOf(id), this.store.withDescendants([id]));
  }

  remove(id: string): void {
    for (const folder of this.folders()) rmSync(join(pinsOf(folder), nameOf(id)), { force: true });
  }

  /** The pins in one history that have been read, each with the process of its execution. */
  listIn(folder: string): { file: string; process: ProcessInfo }[] {
    return filesIn(folder).flatMap((file) => {
      const [id = ''] = this.known.get(basename(file)) ?? [];
      const process = this.store.summary(id)?.process;
      return process ? [{ file, process }] : [];
    });
  }

  move(file: string, folder: string): void {
    mkdirSync(pinsOf(folder), { recursive: true, mode: 0o700 });
    try {
      renameSync(file, join(pinsOf(folder), basename(file)));
    } catch (error) {
      // Another window has just moved it, or unpinned it.
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  }

  /** Follows other windows' pins, and brings back pinned executions whose segments have been evicted. */
  async sync(): Promise<void> {
    const { store, known } = this;
    const files = this.folders().flatMap(filesIn);
    const names = new Set(files.map((file) => basename(file)));
    for (const [name, [id = '']] of known) {
      if (!names.has(name) && known.delete(name)) store.setPinned(id, false);
    }
    for (const file of files) {
      if (!known.get(basename(file))?.every((id) => store.has(id))) await this.read(file);
    }
  }

  clear(): void {
    for (const folder of this.folders()) rmSync(pinsOf(folder), { recursive: true, force: true });
  }

  /** Gives the store what it lacks of a pin. */
  private async read(file: string): Promise<void> {
    const { store } = this;
    const copies = new ExecutionStore({ executions: Infinity, characters: Infinity });
    const reading = await readTrace(fileSource(file), copies).catch(() => undefined);
    // It has been moved or cleared meanwhile, or its folder has left the workspace.
    if (!existsSync(file) || !this.folders().map(pinsOf).includes(dirname(file))) return;
    if (!reading || reading.problems.length) this.onDamage(file);
    for (const id of reading?.ids ?? []) {
      const summary = copies.summary(id);
      if (summary) store.addCopy(summary, copies.events(id));
    }
    const ids = reading?.ids.filter((id) => store.has(id)) ?? [];
    this.known.set(basename(file), ids);
    if (ids[0] !== undefined) store.setPinned(ids[0], true);
  }
}
