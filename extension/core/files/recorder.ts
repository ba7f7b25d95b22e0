import { closeSync, mkdirSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ExecutionEvent } from '../../../observer/src/protocol/events.js';
import type { ProcessInfo } from '../../../observer/src/protocol/transport.js';
import type { EventSink } from '../connections/intake.js';
import { messageOf } from '../support/signal.js';
import { HEADER, processLine } from './format.js';

/** Writes events to a trace file as they come, so that a job that is killed still leaves one. */
export class FileRecorder implements EventSink {
  /** What went wrong, if the file is not whole. */
  readonly problems = new Set<string>();
  private readonly descriptor: number;
  private pending = HEADER;
  private instance: string | undefined;
  private readonly open = new Map<string, ProcessInfo>();

  constructor(private readonly file: string) {
    mkdirSync(dirname(file), { recursive: true });
    this.descriptor = openSync(file, 'w');
    this.flush();
  }

  add(process: ProcessInfo, event: ExecutionEvent, line: string): undefined {
    if (!this.pending) queueMicrotask(() => this.flush());
    if (event.type === 'flow.start') {
      if (process.instance !== this.instance) this.pending += processLine(process);
      this.instance = process.instance;
      this.open.set(event.id, process);
    }
    if (event.type === 'flow.end') this.open.delete(event.id);
    this.pending += `${line}\n`;
  }

  cutOff(instance?: string, lostEvents?: boolean): void {
    if (lostEvents)
      this.problems.add(`${this.file} lacks some events: a process made them faster than they could be read.`);
    for (const [id, process] of this.open) {
      if (process.instance !== instance) continue;
      const mark: ExecutionEvent = { id, t: 0, type: 'withheld' };
      if (lostEvents) this.add(process, mark, JSON.stringify(mark));
      this.open.delete(id);
    }
  }

  close(): void {
    this.flush();
    closeSync(this.descriptor);
  }

  private flush(): void {
    try {
      if (this.pending) writeFileSync(this.descriptor, this.pending);
    } catch (error) {
      this.problems.add(`${this.file} is not whole (${messageOf(error)}). Free some space, or record elsewhere.`);
    }
    this.pending = '';
  }
}
