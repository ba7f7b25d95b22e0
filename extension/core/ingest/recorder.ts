import { closeSync, ftruncateSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import type { Keeping, Reach } from '../../../observer/src/protocol/transport.js';
import { quietly } from '../../../observer/src/shared/quietly.js';
import { numberOf } from '../storage/entry.js';
import { HEADER, lossLine, processLine } from '../storage/files/format.js';
import type { Loss } from '../storage/losses.js';
import { getOrAdd } from '../support/maps.js';
import type { Keeper } from './connections/keeper.js';
import type { Sender } from './connections/sender.js';

/** What the file has of one process's executions. */
interface Recorded {
  /** Those that are running, and have not been marked as lacking events. */
  open: Set<string>;
  /** The numbers of those whose starts it has, as ranges. There is one range, unless some were lost. */
  started: [first: number, last: number][];
}

/** Writes events to a trace file as they come, so that a job that is killed still leaves one. */
export class FileRecorder implements Keeper {
  /** Why the file stops short, if it does. Nothing is written after a write that failed. */
  failure: unknown;
  /** How many executions have started since then. */
  unwritten = 0;
  private readonly descriptor: number;
  private bytes = HEADER.length;
  private pending = '';
  private pendingStarts = 0;
  private instance: string | undefined;
  private readonly recorded = new Map<string, Recorded>();

  /** Throws if the file cannot be written. */
  constructor(file: string) {
    mkdirSync(dirname(file), { recursive: true });
    this.descriptor = openSync(file, 'w');
    writeFileSync(this.descriptor, HEADER);
  }

  get keeps(): Keeping {
    return this.failure ? 'nothing' : 'disk';
  }

  add({ info }: Sender, event: ExecutionEvent, line: string): undefined {
    const { open, started } = getOrAdd(this.recorded, info.instance, (): Recorded => ({
      open: new Set(),
      started: [],
    }));
    const number = numberOf(event.id, info.instance);
    if (event.type === 'flow.start') {
      if (info.instance !== this.instance) this.pending += processLine(info);
      this.instance = info.instance;
      this.pendingStarts++;
      open.add(event.id);
      const last = started.at(-1);
      if (last?.[1] === number - 1) last[1] = number;
      else started.push([number, number]);
    } else if (number > (started.findLast(([first]) => first <= number)?.[1] ?? 0)) {
      // Its start was lost, and no reader could show the rest.
      return;
    }
    if (event.type === 'flow.end') open.delete(event.id);
    this.pending += `${line}\n`;
  }

  cutOff(instance: string, lostEvents?: boolean): number {
    const open = this.recorded.get(instance)?.open;
    if (!open || !lostEvents) return 0;
    const marked = open.size;
    for (const id of open)
      this.pending += `${JSON.stringify({ id, t: 0, type: 'withheld' } satisfies ExecutionEvent)}\n`;
    open.clear();
    return marked;
  }

  afterBatch(): void {
    if (!this.pending) return;
    try {
      const data = Buffer.from(this.failure ? '' : this.pending);
      writeFileSync(this.descriptor, data);
      this.bytes += data.length;
    } catch (error) {
      this.failure = error;
      // Half a batch is taken back, so that the count is right and the file ends with a whole line.
      quietly(() => ftruncateSync(this.descriptor, this.bytes));
    }
    if (this.failure) this.unwritten += this.pendingStarts;
    this.pending = '';
    this.pendingStarts = 0;
  }

  reach(): Reach {
    return { seq: 0, executions: 0 };
  }

  lookFor(): Promise<void> {
    return Promise.resolve();
  }

  firstUnsafe(): ReadonlyMap<string, number> {
    return new Map();
  }

  close(losses: Loss[]): void {
    this.pending += losses.map(lossLine).join('');
    this.afterBatch();
    try {
      closeSync(this.descriptor);
    } catch (error) {
      this.failure ??= error;
    }
  }
}
