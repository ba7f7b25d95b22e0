import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PRIVATE_FILE } from '../../../../observer/src/shared/locations.js';
import { quietly } from '../../../../observer/src/shared/quietly.js';
import { traceText } from '../files/format.js';
import { readTrace } from '../files/read-trace.js';
import { fileSource } from '../files/sources.js';
import { ExecutionStore } from '../store.js';

const nameOf = (id: string): string => `${createHash('sha256').update(id).digest('hex').slice(0, 16)}.prose.jsonl`;

/** Each pinned execution has a trace file of its own, which eviction never touches and any window may write. */
export class Pins {
  /** The executions in each file, the pinned one first. */
  private readonly known = new Map<string, string[]>();

  constructor(
    private readonly folder: string,
    private readonly store: ExecutionStore,
    private readonly onDamage: (file: string) => void,
  ) {}

  set(id: string, isPinned: boolean): void {
    const file = join(this.folder, nameOf(id));
    if (!isPinned) return rmSync(file, { force: true });
    mkdirSync(this.folder, { recursive: true, mode: 0o700 });
    writeFileSync(`${file}.tmp`, [...traceText(this.store, [id])].join(''), PRIVATE_FILE);
    renameSync(`${file}.tmp`, file);
    this.known.set(nameOf(id), this.store.withDescendants([id]));
  }

  /** Follows other windows' pins, and brings back pinned executions whose segments have been evicted. */
  async sync(): Promise<void> {
    const { store, known } = this;
    const names = quietly(() => readdirSync(this.folder))?.filter((name) => name.endsWith('.jsonl')) ?? [];
    for (const [name, [id = '']] of known) {
      if (!names.includes(name) && known.delete(name)) store.setPinned(id, false);
    }
    for (const name of names) {
      if (known.get(name)?.every((id) => store.summary(id))) continue;
      const ids = await this.read(join(this.folder, name));
      known.set(name, ids);
      if (ids[0] !== undefined) store.setPinned(ids[0], true);
    }
  }

  clear(): void {
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** Gives the store what it lacks of a pin, and returns the pin's executions. */
  private async read(file: string): Promise<string[]> {
    const copies = new ExecutionStore({ executions: Infinity, characters: Infinity });
    const reading = await readTrace(fileSource(file), copies).catch(() => undefined);
    if (!reading || reading.problems.length) this.onDamage(file);
    for (const id of reading?.ids ?? []) {
      const summary = copies.summary(id);
      if (summary) this.store.addCopy(summary, copies.events(id));
    }
    return reading?.ids.filter((id) => this.store.has(id)) ?? [];
  }
}
